"""Years whose rows run past December."""

import calendar

import pytest

APRIL_TO_MARCH = [calendar.month_abbr[month % 12 + 1] for month in range(3, 15)]


def rows(parts, years=(2020, 2021), form="{},{}"):
    """Rows whose values are 100, 101, ..."""
    labels = [form.format(year, part) for year in years for part in parts]
    return [f"{label},{100 + place}" for place, label in enumerate(labels)]


MONTHS = rows(APRIL_TO_MARCH)


@pytest.mark.parametrize(
    ("header", "body", "first"),
    [
        ("Fiscal Year,Month", MONTHS, "2020-04"),
        ("Year,Month", MONTHS[::-1], "2020-04"),
        ("Year,Month", MONTHS[:12], "2020-04"),
        ("Year,Month", MONTHS[9:], "2021-01"),
        ("Year,Month", MONTHS[3:16], "2020-07"),
        ("Year,Month", rows([*range(7, 13), *range(1, 7)]), "2020-07"),
        ("Year,Quarter", rows([4, 1, 2, 3]), "2020Q4"),
        ("Year,Week", rows([*range(27, 53), *range(1, 27)], (2021, 2022)), "2021-07-05 00:00:00"),
        ("Year,Month,Day", rows(["12,30", "12,31", "1,1", "1,2"], [2020]), "2020-12-30 00:00:00"),
        ("Period", rows(APRIL_TO_MARCH, form="FY{} {}"), "2020-04"),
    ],
)
def test_a_fiscal_year_rolls_over_with_a_note(read, header, body, first):
    series = read("\n".join([f"{header},Qty", *body]))
    assert series.tolist() == sorted(int(row[-3:]) for row in body)
    assert str(series.index[0]) == first
    assert "fiscal" in series.attrs["notes"][0]


@pytest.mark.parametrize("step", [1, -1])
def test_a_calendar_of_fiscal_years_keeps_its_order(read, step):
    years = [[2020, *range(100, 112)], [2021, *range(112, 124)]][::step]
    series = read("\n".join(",".join(map(str, row)) for row in [["Year", *APRIL_TO_MARCH], *years]))
    assert series.tolist() == list(range(100, 124))
    assert str(series.index[-1]) == "2022-03"


def test_a_missing_january_does_not_hide_a_fiscal_year(refusal):
    assert "2021-01 is missing" in refusal("\n".join(["Year,Month,Qty", *MONTHS[:9], *MONTHS[10:]]))


def test_shuffled_calendar_years_are_only_sorted(read):
    series = read("\n".join(["Year,Month,Qty", *sorted(MONTHS)]))
    assert (str(series.index[0]), series.attrs["notes"]) == ("2020-01", ["Put the rows in time order."])


@pytest.mark.parametrize(
    ("lines", "options"),
    [
        (["Month,Qty", *rows(APRIL_TO_MARCH, form="{} {}")], {}),
        (["Year,Month,Qty", *MONTHS[:12], *sorted(MONTHS[12:])], {}),
        (["Year,Month,Qty", *MONTHS, "2022,May,7", "2022,Apr,9"], {}),
        (["Year,Month,Qty", *MONTHS[:9], *rows(calendar.month_abbr[1:], [2020])], {"repeated": "sum"}),
    ],
)
def test_a_wrap_that_may_be_disorder_is_refused(refusal, lines, options):
    message = refusal("\n".join(lines), **options)
    assert all(part in message for part in ["row 11", "fiscal year", "--date none"]), message
