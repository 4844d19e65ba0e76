"""Separators, encodings, titles, footers, and wide, long and transposed tables."""

import pytest

MONTHLY = "Month,Sales\n2024-01,10\n2024-02,30\n2024-03,25\n"
LONG = "Year,Month,Make,Sold\n2023,12,Škoda,10\n2023,12,Ford,1\n2024,1,Ford,2\n2024,1,Škoda,30\n"
ACROSS = "Make,Jan 2024,Feb 2024,Mar 2024,Total\nFord,10,30,25,65\nKia,1,2,3,6\nTotal,11,32,28,71\n"

SAME_DATA = {
    "plain column": "10\n30\n25",
    "named column": "Sales, in units\n10\n30\n25\n",
    "one line": "10,30,25\n",
    "one line of spaces": "10 30 25\n",
    "no header": "2024-01,10\n2024-02,30\n2024-03,25\n",
    "no header, numbered rows": "1,10\n2,30\n3,25\n",
    "no header, years": "2021,10\n2022,30\n2023,25\n",
    "aligned": "Month      Units sold\nJan 2024   10\nFeb 2024   30\nMar 2024   25\n",
    "spaces and decimal commas": "Month Sales\n2024-01 10,0\n2024-02 30,0\n2024-03 25,0\n",
    "separator hint": "sep=;\n" + MONTHLY.replace(",", ";"),
    "commas in a semicolon header": "Month (a, b, c);Sales\n2024-01;10\n2024-02;30\n2024-03;25\n",
    "trailing separators": MONTHLY.replace("\n", ",,\n"),
    "old Mac line ends": MONTHLY.replace("\n", "\r"),
    "titles": "Report, final\nExported,2024-04-02\nStore,12\n\n" + MONTHLY,
    "title like a header": "Sourcekey,N9140\n" + MONTHLY,
    "title with two dates": "Period,2024-01-01,2024-03-31\n" + MONTHLY,
    "row of units": MONTHLY.replace("Sales\n", "Sales\n,units\n"),
    "header printed again": MONTHLY.replace("2024-03", "Month,Sales\n2024-03"),
    "comments": "# made up\n" + MONTHLY.replace("2024-03", "# checked\n2024-03"),
    "empty rows": MONTHLY.replace("\n", "\n,\n\n"),
    "total": MONTHLY + "Grand Total,65\n",
    "total without a word": MONTHLY + ",65\n",
    "total of a plain column": "Sales\n10\n30\n25\nTotal: 65\n",
    "subtotals": "Month,Sales\n2023-12,10\n2023 Total,10\n2024-01,30\n2024-02,25\nTotal 2024,55\n",
    "footers": MONTHLY + ",\nSource: our books, 2024, page 3\nRows,3\n",
    "row numbers": "rownames,Month,Sales\n7,2024-01,10\n8,2024-02,30\n9,2024-03,25\n",
    "pandas index": ",0\n0,10\n1,30\n2,25\n",
    "notes on two lines": 'Month,Sales,Note\n2024-01,10,"wet,\ncold"\n2024-02,30,\n2024-03,25,\n',
    "dates across": "Month,2024-03,2024-02,2024-01\nSales,25,30,10\n",
    "years across": "Report\nCountry,2021,2022,2023\nNorway,10,30,25\nSource: our books\n",
    "only years across": "2021,2022,2023\n10,30,25\n",
    "calendar": "Year,Q1,Q2,Q3,Total\n2024,10,30,25,65\n",
}


@pytest.mark.parametrize("layout", SAME_DATA)
def test_every_layout_gives_the_same_values(read, layout):
    assert read(SAME_DATA[layout]).tolist() == [10, 30, 25]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_usual_encodings_need_no_option(read, encoding):
    assert read(MONTHLY.replace("Sales", "Quantité €").encode(encoding)).name == "Quantité €"


def test_another_code_page_is_read_when_named(read):
    assert read(MONTHLY.replace("Sales", "売上").encode("shift_jis"), encoding="shift_jis").name == "売上"


def test_the_series_is_float64_named_and_notes_what_was_skipped(read):
    series = read("Our sales\nMonth, Units \n2024-02,30\n2024-01,10\nTotal,40\n")
    assert (series.dtype, series.name) == ("float64", "Units")
    assert series.attrs["notes"] == [
        'Skipped 1 title row, from "Our sales".',
        "Skipped 1 totals row, from row 5.",
        "Put the rows in time order.",
    ]


def test_a_file_without_dates_is_indexed_from_one(read):
    assert read("5\n7\n").to_dict() == {1: 5, 2: 7}


@pytest.mark.parametrize("column", ["rosé  WINE", 3, "3"])
def test_a_column_is_chosen_by_loose_name_or_by_number(read, column):
    assert read("Month,Red,Rosé wine \nJan-80,1,5\nFeb-80,2,7\n", column=column).tolist() == [5, 7]


def test_where_picks_one_series_of_a_long_file(read):
    assert read(LONG, where={"make": " S\N{COMBINING CARON}KODA"}).tolist() == [10, 30]
    assert read(LONG, where={"Make": "Ford", "Year": 2024}).tolist() == [2]


def test_repeated_periods_are_added_up_on_request(read):
    assert read(LONG, repeated="sum").tolist() == [11, 32]
    assert read(ACROSS, repeated="sum").tolist() == [11, 32, 28]


@pytest.mark.parametrize("choice", [{"column": "kia"}, {"where": {"Make": "Kia"}}])
def test_a_row_is_chosen_when_the_dates_run_across(read, choice):
    series = read(ACROSS, **choice)
    assert (series.name, series.tolist()) == ("Kia", [1, 2, 3])


def test_a_calendar_is_read_year_by_year(read):
    series = read("Year,Q1,Q2,Q3,Q4\n2024,5,6,7,8\n2023,1,2,3,4\n")
    assert series.tolist() == [1, 2, 3, 4, 5, 6, 7, 8]
    assert str(series.index[0]) == "2023Q1"


@pytest.mark.parametrize(
    ("text", "options", "named"),
    [
        ("Month,Red,White\n2024-01,1,2\n", {}, ['"Red", "White"', "--column"]),
        ("Month,A,A\n2024-01,1,2\n", {"column": "A"}, ["2 or 3"]),
        (MONTHLY, {"column": "Sails"}, ["Did you mean 'Sales'?"]),
        (LONG, {}, ["rows 2 and 3", "--where 'Make=Škoda'", "--repeated sum"]),
        (LONG, {"where": {"Make": "Fort"}}, ["Did you mean 'Ford'?"]),
        (LONG + "2024,1,Total,32\n", {"repeated": "sum"}, ["row 6 is a total"]),
        ("Make,Sold\nKia,1\nFord,5\nKia,2\nFord,6\n", {}, ["several series", "--where Make=Kia"]),
        ("Month,Make,Sold\nJan,Kia,1\nFeb,Kia,5\nJan,Ford,2\nFeb,Ford,6\n", {}, ["--where Make=Kia"]),
        ("When,Sold\nspring 24,1\nwinter 23,5\n", {}, ['"When"', "--date none"]),
        (ACROSS, {}, ['"Ford", "Kia"', "--column Ford"]),
        (ACROSS.replace("Mar 2024", "Mxr 2024"), {"column": "Kia"}, ['"Mxr 2024" is not a date']),
        ("Month,Sales\n2024-01,990\n2024-02,1,030\n2024-03,980\n", {}, ["row 3 has 3 cells"]),
        (MONTHLY.replace(",10", ",ten"), {}, ["row 2", '"ten" is not a number']),
        (MONTHLY.replace("2024-01", "?!x"), {}, ["row 2", "is not a date"]),
        (MONTHLY.replace("2024-03", "2024-O3"), {}, ["row 4", "is not a date"]),
        ("Sales\n1O\n30\n25\n", {}, ["row 2", "is not a number"]),
        ("Sales\n10\n30\n25\nl2\n", {}, ["row 5", "is not a number"]),
        ('Month,Sales,Note\n2024-01,1,\n2024-02,3,"wet\n2024-03,2,\n', {}, ["row 3", "quotation mark"]),
        ("10\n30\n25\n5\n70\n", {}, ["row 5 equals the sum", "--date none"]),
        ("Sales\n5\n7\nTotal\n12\n", {}, ["row 4"]),
        ("Month,Sales,Note\n2024-01,1,200,\n2024-02,9,\n2024-03,8,\n", {"column": "Sales"}, ["row 2 has 4"]),
        ("", {}, ["empty"]),
        ("Month,Sales\n", {}, ["no numbers"]),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", {}, ["binary"]),
    ],
)
def test_a_doubtful_layout_is_refused_with_its_place_and_remedy(refusal, text, options, named):
    message = refusal(text, **options)
    assert all(part in message for part in named), message


def test_a_series_of_totals_is_never_added_to_its_parts(read, refusal):
    far_down = "Month,Make,Sold\n" + "2024-01,Kia,1\n" * 3000 + "2024-01,Total,3000\n"
    assert "row 3002 is a total" in refusal(far_down, repeated="sum")
    assert read("Make,Jan,Feb\nTotal,3,7\nKia,1,3\nFord,2,4\n", repeated="sum").tolist() == [3, 7]
