"""Numbered weeks."""

import pandas as pd
import pytest


def days_as_weeks(first, last, year, items=("A",), form="{},{}"):
    """A row for each day and item, with the ISO week and the calendar year or the ISO one."""
    days = pd.date_range(first, last)
    years = days.year if year == "calendar" else days.isocalendar().year
    labels = list(map(form.format, years, days.isocalendar().week))
    return [f"{label},{item},1" for item in items for label in labels]


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("Year,Week", days_as_weeks("2024-01-01", "2025-01-05", "calendar")),
        ("Year,Week", days_as_weeks("2024-01-01", "2024-12-31", "calendar", "AB")),
        ("Year,Week", days_as_weeks("2024-01-01", "2025-03-02", "calendar")[::-1]),
        ("Year,Week", days_as_weeks("2022-01-01", "2022-12-31", "calendar")),
        ("When", days_as_weeks("2021-11-01", "2023-03-01", "calendar", form="{}-W{:02}")),
    ],
)
def test_iso_weeks_beside_calendar_years_are_refused(refusal, header, rows):
    assert "ISO weeks with calendar years" in refusal("\n".join([f"{header},SKU,Qty", *rows]), repeated="sum")


def test_a_second_item_that_starts_the_year_again_is_no_such_case(read):
    rows = [*days_as_weeks("2024-01-01", "2024-12-29", "ISO", "AB"), "2024,1,C,7"]
    assert read("\n".join(["Year,Week,SKU,Qty", *rows]), repeated="sum").tolist() == [21] + [14] * 51


@pytest.mark.parametrize(
    ("text", "period"),
    [
        ("Calendar week,Qty\n01/2024,1\n02/2024,2\n03/2024,3\n", "week"),
        ("Sales week;Qty\n2024-01;1\n2024-02;2\n2024-03;3\n", "week"),
        ("Kalenderwoche,01/2024,02/2024,03/2024\nQty,1,2,3\n", "week"),
        ("Quarter,Qty\n1/2024,1\n2/2024,2\n3/2024,3\n", "quarter"),
        ("Quarter,Qty\n1/2024,1\n4/2024,2\n7/2024,3\n", "quarter"),
        ("SKU,W0,W1,W2\nTea,1,2,3\n", "week"),
        ("Week,Qty\n1,1\n2,2\n3,3\n", "week"),
        ("When,Qty\nJan,1\nFeb,2\nMar,3\n", "month"),
    ],
)
def test_the_heading_or_the_label_tells_the_period(read, text, period):
    for series in (read(text), read(text, period=period)):
        assert (series.tolist(), series.attrs["period"]) == ([1, 2, 3], period)


def test_weeks_that_would_pass_for_months_are_refused(refusal):
    assert "headed as weeks" in refusal("Weeks,Qty\n01/24,1\n02/24,2\n03/24,3\n")


def test_a_week_that_its_year_lacks_is_named(refusal):
    assert "2021 has no ISO week 53" in refusal("Year,Week,Qty\n2021,52,70\n2021,53,10\n2022,1,70\n")


def test_a_time_with_a_zones_abbreviation_belongs_to_its_local_day(read):
    text = 'When,Qty\n"Jan 1, 2024 3:14:05 AM PST",2\n"Jan 7, 2024 11:14:05 PM PST",3\n"Jan 9, 2024 13:00 CEST",4\n'
    assert read(text, period="week").tolist() == [5, 4]
