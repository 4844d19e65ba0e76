"""A message points at the real cause."""

import pytest

MONTHS = [f"{year}-{month:02}" for year in (2020, 2021) for month in range(1, 13)]


def dated(labels, heading="Date"):
    return "\n".join([f"{heading},Qty", *(f"{label},7" for label in labels)])


@pytest.mark.parametrize(
    ("headings", "example"),
    [("Qty,Price", "Qty"), ("Sales price,units_sold", "units_sold"), ("Sales,Tax", "Sales"), ("Red,Price", "NAME")],
)
def test_the_suggested_column_looks_like_a_quantity(refusal, headings, example):
    assert f"(--column {example})" in refusal(f"Month,{headings}\n2024-01,4,9\n2024-02,6,8\n")


def test_the_suggested_row_looks_like_a_quantity(refusal):
    assert "(--column Qty)" in refusal("Item,Jan 2024,Feb 2024\nPrice,9,8\nQty,4,6\n")


@pytest.mark.parametrize("missing", [None, "zero"])
@pytest.mark.parametrize(
    ("text", "named"),
    [
        (dated(["2019-13", *MONTHS]), 'row 2, column "Date": "2019-13"'),
        (dated([*MONTHS[:12], "2020-13"], "Month"), 'row 14, column "Month": "2020-13"'),
        (dated(["11/2019", "21/2019", "01/2020"]), 'row 3, column "Date": "21/2019"'),
        (dated(["201911", "201972", "202001"]), 'row 3, column "Date": "201972"'),
        (dated(["2019,11", "2019,13", "2020,1"], "Year,Month"), 'row 3, column "Year + Month": "2019 13"'),
    ],
)
def test_a_mistyped_month_does_not_make_weeks(refusal, text, named, missing):
    assert f"{named} is not a month" in refusal(text, missing=missing)


def test_bare_weeks_are_still_weeks(read):
    assert str(read(dated(f"2024-{week:02}" for week in range(1, 14))).index[-1].date()) == "2024-03-25"


@pytest.mark.parametrize("typo", ["2012-05", "2031-05"])
def test_a_long_gap_points_at_a_mistyped_date(read, refusal, typo):
    text = dated(MONTHS).replace("2021-05", typo)
    assert "a date may be mistyped. Check row 18." in refusal(text)
    assert "Check row 18." in read(text, missing="zero").attrs["notes"][-1]


def test_a_gap_names_the_column_of_dates(refusal):
    message = refusal(dated([1, 2, 4], "Step"))
    assert 'column "Step", taken for the dates: period 3 is missing' in message
    assert "mistyped" not in message


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("Month,Qty\n2020-01,1395 pcs\n2020-02,1245 pcs\n", 'row 2, column "Qty": "1395 pcs" is not a number'),
        ("Report\nMonth;Tea\n2020-01;1,5kg\n2020-02;2kg\n", 'row 3, column "Tea": "1,5kg" is not a number'),
        ("Qty\n15kg\n12kg\n", 'row 2, column "Qty": "15kg" is not a number'),
        ("Month,Qty,Price\n2020-01,13 pcs,9\n2020-02,12 pcs,8\n", "(--column Qty)"),
    ],
)
def test_numbers_with_units_are_named(refusal, text, named):
    assert named in refusal(text)


def test_units_in_another_column_are_no_obstacle(read):
    assert read("Month,Pack,Qty\n2020-01,500 g,9\n2020-02,500 g,8\n").tolist() == [9, 8]


@pytest.mark.parametrize(
    ("content", "named"),
    [
        ('<table border="1">\n<tr><td>1</td></tr>', "is HTML"),
        ("\n<!DOCTYPE html>\n<html>".encode("utf-16"), "is HTML"),
        ('<?xml version="1.0"?>\n<Workbook>', "is XML"),
        ('{"qty":{"0":1,"1":5}}', "is JSON"),
        ('[\n  {"qty": 1}\n]', "is JSON"),
        ("[10, 30, 25]", "is JSON"),
        (b"\x28\xb5\x2f\xfd1", "zstd. Unpack it"),
    ],
)
def test_another_format_is_named(refusal, content, named):
    assert named in refusal(content)


def test_a_title_in_brackets_is_no_other_format(read):
    assert read("[2024] Report\n" + dated(MONTHS)).sum() == 168
