"""Spellings of dates, time order, and the periods between them."""

import pytest


def dated(labels, heading="Date"):
    """A file whose values are 10, 20, 40, ... in the order of `labels`."""
    rows = [f"{label};{10 * 2**place}" for place, label in enumerate(labels.split("|"))]
    return "\n".join([f"{heading};Sales", *rows])


@pytest.mark.parametrize(
    ("labels", "first"),
    [
        ("2024-01-01|2023-12-31", "2023-12-31"),
        ("1/1/2024|12/31/2023", "2023-12-31"),
        ("01.01.24|31.12.23", "2023-12-31"),
        ("20240101|20231231", "2023-12-31"),
        ("45292|45291", "2023-12-31"),
        ("Mon, January 1st, 2024|Sun, December 31st, 2023", "2023-12-31"),
        ("1-Jan-24|31-Dec-23", "2023-12-31"),
        ("2024年1月1日|2023年12月31日", "2023-12-31"),
        ("2024-01-01T00:00:00Z|2023-12-31T00:00:00Z", "2023-12-31"),
        ("1/13/2024 1:00 PM|1/13/2024 12:00 PM", "2024-01-13 12:00:00"),
        ("2024-W01|2023-W52", "2023-12-25"),
        ("KW 1/2021|KW 53/2020", "2020-12-28"),
        ("2024-02-29|2024-01-31", "2024-01"),
        ("Jan-00|Dec-99", "1999-12"),
        ("Jan-69|Dec-68", "1968-12"),
        ("März 2024|févr. 2024", "2024-02"),
        ("2024M01|2023M12", "2023-12"),
        ("202401|202312", "2023-12"),
        ("01.2024|12.2023", "2023-12"),
        ("Q1 2024|Q4 2023", "2023Q4"),
        ("1Q24|4Q23", "2023Q4"),
        ("2024-01-01|2023-10-01", "2023Q4"),
        ("2024|2023", "2023"),
        ("2-01|1-12", "1"),
        ("Week 10|Week 9", "1"),
        ("Jan|Dec", "1"),
    ],
)
def test_the_usual_spellings_are_put_in_time_order(read, labels, first):
    series = read(dated(labels))
    assert series.tolist() == [20, 10]
    assert str(series.index[0]).removesuffix(" 00:00:00") == first


@pytest.mark.parametrize(
    ("heading", "labels", "first"),
    [
        ("Year;Month", "2024;1|2023;12", "2023-12"),
        ("Monat;Jahr", "Januar;2024|Dezember;2023", "2023-12"),
        ("Year;Quarter", "2024;1|2023;4", "2023Q4"),
        ("Year;Week no.", "2024;2|2024;1", "2024-01-01 00:00:00"),
        ("Day;Month;Year", "1;2;24|31;1;24", "2024-01-31 00:00:00"),
        ("Year;Month;Date", "2024;1;2024-01-02|2024;1;2024-01-01", "2024-01-01 00:00:00"),
        ("Year;Month", "2024;202402|2024;202401", "2024-01"),
        ("Date;Time", "2024-01-01;11:00|2024-01-01;10:00", "2024-01-01 10:00:00"),
        ("Quarter", "2024-1|2023-4", "2023Q4"),
        ("Week", "202402|202401", "2024-01-01 00:00:00"),
    ],
)
def test_headings_tell_the_parts_of_a_date(read, heading, labels, first):
    series = read(dated(labels, heading))
    assert (series.tolist(), str(series.index[0])) == ([20, 10], first)


def test_the_date_option_names_columns_or_turns_dates_off(read):
    text = dated("2024;2|2024;1", "A;B")
    assert read(text, date=["A", "B"]).tolist() == [20, 10]
    assert read(dated("2024-05|2024-01"), date="none").to_dict() == {1: 10, 2: 20}


def test_month_starts_that_also_read_day_first_need_no_option(read):
    series = read(dated("11/1/2023|12/1/2023|1/1/2024"))
    assert list(map(str, series.index)) == ["2023-11", "2023-12", "2024-01"]


def test_dates_with_two_possible_orders_need_dayfirst(read, refusal):
    text = dated("01/02/2024|02/01/2024")
    assert "--dayfirst" in refusal(text)
    assert read(text, dayfirst=True, missing="drop").tolist() == [20, 10]
    assert read(text, dayfirst=False, missing="drop").tolist() == [10, 20]


def test_weekends_are_no_gap_in_a_file_of_working_days(read):
    series = read(dated("2024-01-04|2024-01-05|2024-01-08|2024-01-10"), missing="zero")
    assert series.tolist() == [10, 20, 40, 0, 80]


def test_a_week_moved_by_a_holiday_is_no_gap(read):
    assert len(read(dated("2023-12-11|2023-12-18|2023-12-26|2024-01-01|2024-01-08"))) == 5


def test_orders_with_times_of_day_add_up_by_day(read):
    text = dated("2024-01-01 09:13|2024-01-01 15:40|2024-01-02 11:02")
    assert read(text, repeated="sum").tolist() == [30, 40]


@pytest.mark.parametrize(
    ("labels", "options", "named"),
    [
        ("2024-01|2024-02|2024-04", {}, "2024-03 is missing, between rows 3 and 4"),
        ("2024-01-01|2024-01-08|2024-01-22", {}, "2024-01-15 is missing"),
        ("2024-01-01|2024-03-01|2024-06-01", {}, "2024-02 is missing"),
        ("1|2|4", {}, "period 3 is missing"),
        ("Jan 2024|January 2024", {}, "rows 2 and 3 repeat"),
        ("2023-02-28|2023-02-29", {}, 'row 3, column "Date": "2023-02-29" is not a date'),
        ("2023-W52|2023-W53", {}, '"2023-W53" is not a date'),
        ("2024-01||2024-03", {}, "row 3"),
        ("13/01/2024|14/01/2024", {"dayfirst": False}, "only be read as day month year"),
    ],
)
def test_faulty_dates_are_refused_by_row(refusal, labels, options, named):
    assert named in refusal(dated(labels), **options)


def test_two_columns_of_dates_need_a_choice(refusal):
    assert "--date Ordered" in refusal(dated("2024-01;2024-03|2024-02;2024-04", "Ordered;Shipped"))
