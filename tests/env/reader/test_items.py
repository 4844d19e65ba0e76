"""Many items of one file, on one calendar."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scm_env.errors import InputError
from scm_env.reader.demand import OpenFiles

LONG = "Month,SKU,Qty\n2024-01,A,10\n2024-01,B,5\n2024-02,A,11\n2024-03,A,12\n2024-03,B,7\n2024-04,A,13\n"
BOTH = {"A": [10, 11, 12, 13], "B": [5, 0, 7, 0]}
MONTHS = "Jan 2024,Feb 2024,Mar 2024,Apr 2024"

SAME_TABLE = {
    "long": (LONG, {"by": "SKU"}),
    "long, with a total item": (LONG + "2024-04,Total,13\n", {"by": "SKU"}),
    "long, with a total row": (LONG + ",,58\n", {"by": "SKU"}),
    "long, in two spellings": (LONG.replace("04,A", "04, a"), {"by": 2}),
    "long, among others": (LONG + "2024-02,C,1\n", {"by": "SKU", "where": {"SKU": ["b", "A"]}}),
    "pivot": (
        "SKU,Month,Qty\nA,2024-01,10\n,2024-02,11\n,2024-03,12\n,2024-04,13\nA Total,,46\n"
        "B,2024-01,5\n,2024-03,7\nB Total,,12\nGrand Total,,58\n",
        {"by": "SKU"},
    ),
    "pivot of two levels": (
        "Shop,SKU,Month,Qty\nN,A,2024-01,10\n,,2024-02,11\n,B,2024-01,5\n,,2024-03,7\nS,A,2024-03,12\n,,2024-04,13\n",
        {"by": "SKU"},
    ),
    "wide": ("Month,A,B,Total\n2024-01,10,5,15\n2024-02,11,,11\n2024-03,12,7,19\n2024-04,13,-,13\n,46,12,58\n", {}),
    "wide, among others": (
        "Month,A,C,B\n2024-01,10,1,5\n2024-02,11,1,0\n2024-03,12,1,7\n2024-04,13,1,0\n",
        {"column": ["a", "b"]},
    ),
    "across": (f"SKU,Name,{MONTHS},Total\nA,Tea,10,11,12,13,46\nB,Jam,5,,7,,12\nTotal,,15,11,19,13,58\n", {}),
    "across, with a bare total": (f"No.,SKU,{MONTHS}\n1,A,10,11,12,13\n2,B,5,0,7,0\n,,15,11,19,13\n", {}),
    "across, by shop": (
        f"Shop,SKU,{MONTHS}\nN,A,9,9,9,9\n,B,5,,7,\nN Total,,14,9,16,9\nS,A,1,2,3,4\n",
        {"by": "SKU", "repeated": "sum"},
    ),
    "across, by measure": (
        f"SKU,Measure,{MONTHS}\nA,Qty,10,11,12,13\nA,Price,2,2,2,2\nB,Qty,5,0,7,0\nB,Price,3,3,3,3\n",
        {"column": "Qty"},
    ),
    "calendar": ("SKU,Year,Jan,Feb,Mar,Apr\nA,2024,10,11,12,13\nB,2024,5,,7,\n", {}),
}


@pytest.mark.parametrize("layout", SAME_TABLE)
def test_every_layout_gives_the_same_table(read, layout):
    text, options = SAME_TABLE[layout]
    table = read(text, table=True, missing="zero", **options)
    assert table.to_dict("list") == BOTH
    assert (str(table.index[0]), table.attrs["period"]) == ("2024-01", "month")


def test_an_item_takes_the_step_and_span_of_the_file_when_gaps_are_zeros(read):
    assert read(LONG, where={"SKU": "B"}, missing="zero").tolist() == BOTH["B"]
    days = "Date,SKU,Qty\n2024-01-01,A,1\n2024-01-02,A,1\n2024-01-05,B,4\n2024-02-20,B,6\n2024-04-11,B,2\n"
    slow = read(days, where={"SKU": "B"}, missing="zero")
    assert (len(slow), slow["2024-02-20"], slow.sum()) == (31 + 29 + 31 + 11, 6, 12)


def test_otherwise_a_step_that_differs_from_the_files_is_noted(read):
    series = read(LONG, where={"SKU": "B"})
    assert series.tolist() == [5, 7]
    assert "step by the 2-month period, but the whole file by the month" in series.attrs["notes"][0]


@pytest.mark.parametrize(("years", "values"), [(2024, [0, 3]), ([2023, 2024], [0, 0, 0, 3])])
def test_choosing_years_shortens_the_calendar(read, years, values):
    text = "Year,Month,SKU,Qty\n2023,11,A,1\n2023,12,A,1\n2024,1,A,1\n2024,2,B,3\n2025,1,B,9\n"
    assert read(text, where={"SKU": "B", "Year": years}, missing="zero").tolist() == values


def test_the_other_items_show_how_dates_and_numbers_are_written(read):
    text = "Date;SKU;Qty\n01/02/2024;B;1.250\n02/01/2024;B;2.500\n25/01/2024;A;0,5\n"
    assert read(text, where={"SKU": "B"}, missing="drop").tolist() == [2500, 1250]


def test_dates_of_another_kind_in_other_rows_are_left_out_with_a_note(read):
    series = read(LONG + "2024,Budget,50\n", where={"SKU": "B"}, missing="zero")
    assert series.tolist() == BOTH["B"]
    assert '"2024" is not a date' in series.attrs["notes"][0]


def test_an_item_that_starts_late_makes_no_fiscal_year(read):
    rows = [f"2024-{month:02},{item},1" for item, first in [("B", 4), ("A", 1)] for month in range(first, 13)]
    text = "\n".join(["Month,SKU,Qty", *rows])
    assert read(text, table=True, by="SKU", missing="zero")["B"].tolist() == [0] * 3 + [1] * 9
    assert read(text, period="quarter").tolist() == [3, 6, 6, 6]


def test_a_slow_item_follows_the_fiscal_years_of_the_file(read):
    rows = [f"2020,{month % 12 + 1},A,1" for month in range(3, 15)]
    series = read("\n".join(["Year,Month,SKU,Qty", "2020,2,B,5", *rows]), where={"SKU": "B"}, missing="zero")
    assert (len(series), str(series.idxmax())) == (12, "2021-02")


def test_several_values_give_one_series_of_their_sum(read):
    assert read(LONG + "2024-02,C,1\n", where={"SKU": ["A", "B"]}, repeated="sum").tolist() == [15, 11, 19, 13]


@pytest.mark.parametrize(
    ("missing", "expected"),
    [("interpolate", {"A": [10, 11, 12], "B": [5, 6, 7]}), ("drop", {"A": [10, 12], "B": [5, 7]})],
)
def test_gaps_that_are_not_zeros_leave_what_the_items_share(read, missing, expected):
    assert read(LONG, table=True, by="SKU", missing=missing).to_dict("list") == expected


def test_a_column_that_is_empty_now_and_then_is_no_pivot_table(read):
    text = "Month,Promotion,Qty\n2024-01,yes,9\n2024-02,,2\n2024-03,yes,8\n"
    series = read(text, where={"Promotion": "yes"}, missing="drop")
    assert series.tolist() == [9, 8]
    assert "Left out 1 row with nothing" in series.attrs["notes"][0]
    assert read(text, table=True, by="Promotion", missing="zero")["(blank)"].tolist() == [0, 2, 0]


@pytest.mark.parametrize("names", ["P1,P2,P3", "1001,1002,1003", "M10,M20,M30"])
def test_codes_that_look_like_periods_can_head_the_items(read, names):
    table = read(f"Month,{names}\n2024-01,1,2,3\n2024-02,4,5,6\n", table=True)
    assert table.to_dict("list") == dict(zip(names.split(","), [[1, 4], [2, 5], [3, 6]], strict=True))


def test_an_item_without_sales_is_kept_among_the_others(read):
    for text in ["Month,A,B,C\n2024-01,1,,3\n2024-02,4,,6\n", "SKU,Jan 2024,Feb 2024\nA,1,4\nB,,\nC,3,6\n"]:
        assert read(text, table=True, missing="zero").to_dict("list") == {"A": [1, 4], "B": [0, 0], "C": [3, 6]}


def test_the_dates_are_found_when_the_first_rows_share_one(read):
    rows = [f"2024-06-30,2024-01-0{day},x{item},1" for day in (1, 2) for item in range(2100)]
    table = read("\n".join(["Printed,Sold,SKU,Qty", *rows]), table=True, by="SKU")
    assert table.shape == (2, 2100)


def test_without_dates_items_of_one_length_keep_their_order(read):
    assert read("SKU,Qty\nA,1\nB,5\nA,2\nB,6\n", table=True, by="SKU").to_dict("list") == {"A": [1, 2], "B": [5, 6]}


@pytest.mark.parametrize(
    ("text", "options", "named"),
    [
        (LONG, {"by": "SKU"}, '"B" has no row for 2024-02'),
        (LONG, {"period": "quarter"}, "--by SKU"),
        (LONG.replace("A", "17").replace("B", "18"), {"period": "quarter"}, "--by SKU"),
        (LONG, {"by": "SKU", "where": {"SKU": ["A", "Bb"]}}, "Did you mean 'B'?"),
        (LONG.replace("A", "P1").replace("B", "P2").replace("SKU", "Name"), {"period": "year"}, "--by Name"),
        (LONG, {"by": "Qty", "column": "Qty"}, 'by name "Qty"'),
        (LONG + "2024-03,B,1\n", {"by": "SKU", "missing": "zero"}, 'rows 6 and 8 repeat the same period of "B"'),
        (LONG + "2024-05,C,1\n", {"by": "SKU", "missing": "drop"}, "no period in common"),
        (LONG + "2024-05,C,\n", {"by": "SKU", "missing": "interpolate"}, "no period in common"),
        (LONG + "2024-04,big,B,1\n", {"by": "SKU", "where": {"SKU": "B"}, "missing": "zero"}, "row 8 has 4 cells"),
        ("SKU,Qty\nA,1\nB,5\nA,2\n", {"by": "SKU"}, "cannot be lined up"),
        ("Month,A,A\n2024-01,1,2\n", {}, 'several columns are called "A"'),
    ],
)
def test_a_doubtful_table_is_refused(refusal, text, options, named):
    assert named in refusal(text, table=True, **options)


def test_open_files_read_a_file_only_once(tmp_path):
    path, files = tmp_path / "sales.csv", OpenFiles()
    path.write_text("Our sales\n" + LONG)
    first = files.series(path, where={"SKU": "A"})
    path.unlink()
    second = files.series(path, where={"SKU": "B"}, missing="zero")
    assert {"A": first.tolist(), "B": second.tolist()} == BOTH
    assert first.attrs["notes"] == second.attrs["notes"][:1] == ['Skipped 1 title row, from "Our sales".']
    with pytest.raises(InputError, match="cannot be opened"):
        OpenFiles().series(path)


@settings(max_examples=25, derandomize=True, database=None, deadline=None)
@given(
    st.lists(st.tuples(st.integers(0, 500), st.sampled_from("ABC"), st.integers(0, 99)), min_size=1, max_size=30),
    st.sampled_from(["day", "week", "month", "quarter", "year"]),
)
def test_order_lines_add_up_as_pandas_adds_them(read, lines, period):
    orders = pd.DataFrame([(3, "A", 1), (4, "A", 1), *lines], columns=["Date", "SKU", "Qty"])
    orders["Date"] = pd.Timestamp("2023-11-20") + pd.to_timedelta(orders["Date"], "D")
    periods = orders["Date"].dt.to_period(period[0].upper())
    expected = orders.pivot_table("Qty", periods, "SKU", "sum").reindex(pd.period_range(periods.min(), periods.max()))
    options = {"period": period, "missing": "zero"}
    table = read(orders.to_csv(index=False), table=True, by="SKU", **options)
    np.testing.assert_array_equal(table[expected.columns], expected.fillna(0))
    assert table.index[0] in (periods.min(), periods.min().start_time)
    assert read(orders.to_csv(index=False), where={"SKU": lines[0][1]}, **options).equals(table[lines[0][1]])


def test_a_bare_total_belongs_to_no_item(read):
    assert read(LONG + ",,58\n", where={"SKU": "A"}).tolist() == BOTH["A"]
