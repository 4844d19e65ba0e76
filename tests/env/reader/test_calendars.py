"""Steps, clocks and totals by period."""

import pandas as pd
import pytest


def sold(dates, form="{}"):
    """A file whose values are 10, 11, 12, ... in the order of `dates`."""
    dates = dates.split() if isinstance(dates, str) else dates
    return "\n".join(["Date,Qty", *(f"{form.format(date)},{10 + place}" for place, date in enumerate(dates))])


def days(series):
    return [str(date)[:10] for date in series.index]


ACCOUNTING = [str(pd.Timestamp("2023-01-01") + pd.Timedelta(weeks=13 * (n // 3) + 4 * (n % 3)))[:10] for n in range(12)]


@pytest.mark.parametrize(
    ("dates", "length"),
    [
        ("2024-01-02 2024-01-08 2024-01-17 2024-01-22 2024-01-31", 30),  # not weeks
        ("2024-01-05 2024-02-20 2024-04-11", 98),  # not months, and not working days
        ("2024-01-05 2024-02-20 2024-03-29", 85),
    ],
)
def test_a_few_sales_stay_on_their_days(read, dates, length):
    series = read(sold(dates), missing="zero")
    assert (len(series), days(series[series > 0])) == (length, dates.split())


def test_a_week_moved_by_a_holiday_keeps_its_date(read):
    dates = "2023-12-11 2023-12-18 2023-12-26 2024-01-01 2024-01-15"
    series = read(sold(dates), missing="zero")
    assert (days(series), series.attrs["period"]) == (sorted([*dates.split(), "2024-01-08"]), "week")


def test_last_working_days_are_months_unless_days_are_asked_for(read):
    text = sold("2024-01-31 2024-02-29 2024-03-29 2024-04-30")
    assert days(read(text)) == ["2024-01", "2024-02", "2024-03", "2024-04"]
    assert len(read(text, period="day", missing="zero")) == 1 + 29 + 31 + 30


@pytest.mark.parametrize("options", [{}, {"missing": "zero"}, {"period": "month"}], ids=str)
def test_accounting_months_keep_their_dates(read, options):
    series = read(sold(ACCOUNTING), **options)
    assert (days(series), series.tolist()) == (ACCOUNTING, list(range(10, 22)))


def test_a_missing_accounting_month_is_one_gap(read):
    series = read(sold(ACCOUNTING[:4] + ACCOUNTING[5:]), missing="zero")
    assert (days(series), series.iloc[4]) == (ACCOUNTING, 0)


@pytest.mark.parametrize("start", ["2024-03-30", "2024-10-26"])
def test_a_clock_change_neither_loses_nor_repeats_an_hour(read, start):
    hours = pd.date_range(start, periods=72, freq="h", tz="Europe/Berlin")
    series = read(sold(hours))
    assert (series.tolist(), list(series.index)) == (list(range(10, 82)), list(hours))
    assert read(sold(hours), count=True, period="day").tolist()[:2] == [24, 23 if start < "2024-06" else 25]


def test_a_repeated_hour_without_offsets_is_refused_with_the_cause(refusal):
    assert "clocks changed" in refusal(sold([1, 2, 2, 3], "2024-10-27 0{}:00"))


@pytest.mark.parametrize("zone", ["Europe/London", "Europe/Berlin", "America/New_York", "Asia/Kolkata", "Asia/Tokyo"])
@pytest.mark.parametrize("is_utc", [True, False])
def test_local_month_starts_are_their_months(read, zone, is_utc):
    starts = pd.date_range("2024-01-01", periods=12, freq="MS", tz=zone)
    assert days(read(sold(starts.tz_convert("UTC") if is_utc else starts))) == list(starts.strftime("%Y-%m"))


@pytest.mark.parametrize("zone", ["Europe/London", "Europe/Berlin", "America/New_York"])
def test_local_midnights_in_utc_are_their_days(read, zone):
    midnights = pd.date_range("2024-03-01", periods=40, tz=zone)
    assert days(read(sold(midnights.tz_convert("UTC")))) == list(midnights.strftime("%Y-%m-%d"))


def test_hours_that_drifted_in_a_spreadsheet_are_hours(read):
    text = sold(["01 21:00:00", "01 21:59:59.999", "01 23:00:00.001", "01 23:59:59.998"], "2024-01-{}")
    assert list(read(text).index) == list(pd.date_range("2024-01-01 21:00", periods=4, freq="h"))
    assert read(text, period="day").tolist() == [33, 13]


def test_the_last_moment_of_a_day_stays_in_it(read):
    assert days(read(sold([1, 2], "2024-01-0{} 23:59:59.999"))) == ["2024-01-01", "2024-01-02"]


@pytest.mark.parametrize(
    ("dates", "period", "parts"),
    [
        (pd.date_range("2024-01-07", "2024-01-16"), "week", "week of 2024-01-01 and of 2024-01-15"),
        (pd.date_range("2024-01-01", "2024-01-14"), "week", None),
        (pd.bdate_range("2024-01-01", "2024-01-12"), "week", None),
        (pd.date_range("2024-01-07", periods=4, freq="W"), "week", None),
        (pd.date_range("2024-01-01", "2024-02-28"), "month", "month of 2024-02."),
        (pd.period_range("2024-02", "2024-06", freq="M"), "quarter", "quarter of 2024Q1."),
        (pd.period_range("2024Q1", "2025Q4", freq="Q"), "year", None),
    ],
)
def test_part_periods_are_kept_and_noted(read, dates, period, parts):
    series = read(sold(dates), period=period)
    noted = [note for note in series.attrs["notes"] if "only part" in note]
    assert series.sum() == sum(range(10, 10 + len(dates)))
    assert parts in noted[0] if parts else not noted


def test_totals_that_may_mislead_are_noted(read):
    weeks = read(sold(pd.date_range("2024-01-01", periods=9, freq="7D")), period="month")
    assert "counts whole in the month" in weeks.attrs["notes"][0]
    gappy = read(sold([1, 2, 3, 6, 7], "2024-01-0{}"), period="week")
    assert "nothing for 2 days without a row" in gappy.attrs["notes"][0]


@pytest.mark.parametrize(
    ("dates", "period", "named"),
    [
        ("2024-01 2024-02", "week", "cannot be split into weeks"),
        ("2024-01-01 2024-02-01 2024-03-01", "day", "cannot be split into days"),
        ("2024-W01 2024-W02", "day", "cannot be split into days"),
        ("2023 2024", "quarter", "cannot be split into quarters"),
        (ACCOUNTING, "year", "accounting months"),
        ("01/01/2024 01/02/2024 01/03/2024", "month", "--dayfirst"),
        ("Jan Feb", "quarter", "needs dates with their years"),
    ],
)
def test_a_period_that_the_dates_cannot_give_is_refused(refusal, dates, period, named):
    assert named in refusal(sold(dates), period=period, missing="zero")
