"""Numbers, and missing and negative values."""

import pytest

GAPS = "Month,Sales\n2024-01,10\n2024-02,*\n2024-03,30\n2024-05,-4\n2024-06,60\n"


def monthly(cells, separator=";"):
    rows = [f'2024-{month:02}{separator}"{cell}"' for month, cell in enumerate(cells, 1)]
    return "\n".join([f"Month{separator}Sales", *rows])


@pytest.mark.parametrize(
    ("cells", "options", "values"),
    [
        (["1.234", "2.345"], {}, [1.234, 2.345]),
        (["539.577", "224"], {}, [539.577, 224]),
        (["1.234", "2", "0"], {}, [1.234, 2, 0]),
        (["1.234", "987", "1500"], {}, [1.234, 987, 1500]),
        (["1.234", "987", "2.5"], {}, [1.234, 987, 2.5]),
        (["1.234", "987"], {"decimal": "."}, [1.234, 987]),
        (["1.234", "987"], {"thousands": "."}, [1234, 987]),
        (["1.234", "2.000.000"], {}, [1234, 2e6]),
        (["1.234", "12,5"], {}, [1234, 12.5]),
        (["1,234", "12.5"], {}, [1234, 12.5]),
        (["1,234", "0,125"], {}, [1.234, 0.125]),
        (["1,234", "987"], {"decimal": ","}, [1.234, 987]),
        (["1 234,5", "2\u202f000"], {}, [1234.5, 2000]),
        (["1'234.5", "12,34,567"], {}, [1234.5, 1234567]),
        (["$1,234.50", "12 USD"], {}, [1234.5, 12]),
        (["1.5E+03", "+.5", "-0"], {}, [1500, 0.5, 0]),
    ],
)
def test_numbers_are_read_as_the_column_or_the_options_show(read, cells, options, values):
    assert read(monthly(cells), **options).tolist() == values


def test_another_column_can_show_the_decimal_mark(read):
    assert read("Month;Sales;Price\n2024-01;1.234;2,50\n", column="Sales").tolist() == [1234]


def test_a_comma_separated_file_uses_commas_for_thousands_and_says_so(read):
    series = read(monthly(["1,234", "987"], ","))
    assert series.tolist() == [1234, 987]
    assert "--decimal ," in series.attrs["notes"][0]


def test_a_plain_column_may_have_decimal_commas(read):
    assert read("Sales\n1,5\n2,25\n3,5\n").tolist() == [1.5, 2.25, 3.5]
    assert read("12,5\n7\n9,25\n").tolist() == [12.5, 7, 9.25]


@pytest.mark.parametrize(
    ("cells", "named"),
    [
        (["987", "1,234"], "--thousands ,"),
        (["994", "1.395", "NA", "0", "1.245"], 'thousands="." (--thousands .) if it does, or decimal="."'),
        (["994 €", "12.395 €"], "--thousands ."),
        (["1.5", "2,5"], "--decimal ,"),
        (["1", "inf"], "not a number"),
        (["1", "12%"], "not a number"),
        (["1", "1e999"], "limit"),
        (["1", "-3"], "negative"),
        (["1", "(3)"], "negative"),
        (["1", "3-"], "negative"),
        (["1", ""], "--missing"),
        (["1", "#N/A"], "--missing"),
    ],
)
def test_a_doubtful_value_is_refused_by_row_and_column(refusal, cells, named):
    message = refusal(monthly(cells))
    assert 'row 3, column "Sales"' in message
    assert named in message


@pytest.mark.parametrize(
    ("missing", "values"),
    [("zero", [10, 0, 30, 0, 0, 60]), ("interpolate", [10, 20, 30, 40, 50, 60]), ("drop", [10, 30, 60])],
)
def test_the_missing_option_settles_gaps_and_notes_them(read, missing, values):
    series = read(GAPS, missing=missing)
    assert series.tolist() == values
    assert "1 missing value and 1 negative value and 1 missing period" in series.attrs["notes"][-1]


def test_interpolation_does_not_invent_the_ends(read):
    assert read(monthly(["", "2", "", "4", ""]), missing="interpolate").tolist() == [2, 3, 4]


def test_returns_are_netted_when_rows_are_added_up(read):
    assert read("Month,Sales\n2024-01,9\n2024-01,-2\n2024-02,4\n", repeated="sum").tolist() == [7, 4]


def test_a_quoted_gap_in_a_plain_column_is_a_missing_value(read):
    assert read('Sales\n1\n""\n3\n', missing="zero").tolist() == [1, 0, 3]


def test_an_empty_row_in_a_plain_column_is_skipped_with_a_note(read):
    assert read("Sales\n1\n\n3\n").attrs["notes"][0] == "Skipped empty rows in 1 place."


def test_two_currencies_in_a_column_are_refused(refusal):
    assert '"€55" is in another currency than "$40"' in refusal("Month,Sales\n2024-01,$40\n2024-02,€55\n")
