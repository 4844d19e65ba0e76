import io
from datetime import datetime

import openpyxl

from scm_env import limits

QUARTERS = [["Quarter", "Shipments"], ["1985Q1", 1], ["1985Q3", 3.5], ["1985Q2", 2]]


def workbook(**sheets):
    book, saved = openpyxl.Workbook(write_only=True), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


def test_a_table_is_found_away_from_the_corner(read):
    rows = [["Report"], [], *([None, *row] for row in QUARTERS), [None, "Total", 6.5]]
    assert read(workbook(Data=rows)).tolist() == [1, 2, 3.5]


def test_stored_numbers_and_dates_keep_their_meaning_beside_text(read):
    rows = [["Day", "Sales"], [datetime(2024, 2, 1), 1.234], [datetime(2024, 2, 2), "2.500"]]
    series = read(workbook(Data=rows), thousands=".")
    assert series.to_dict() == {datetime(2024, 2, 1): 1.234, datetime(2024, 2, 2): 2500}


def test_a_cover_sheet_is_passed_over(read):
    assert read(workbook(Cover=[["Made in", 2024]], Data=QUARTERS)).sum() == 6.5


def test_two_tables_need_a_choice_of_sheet(read, refusal):
    both = workbook(North=QUARTERS, South=[*QUARTERS[:2], ["1985Q2", 9]])
    assert "--sheet North" in refusal(both)
    assert read(both, sheet="south").tolist() == read(both, sheet=2).tolist() == [1, 9]


def test_a_formula_without_a_saved_result_is_a_missing_value(refusal):
    assert "row 5" in refusal(workbook(Data=[*QUARTERS, ["1985Q4", "=B2+B3"]]))


def test_damaged_workbooks_are_refused(refusal):
    assert "damaged" in refusal(workbook(Data=QUARTERS)[:-100])
    assert "password" in refusal(b"\xd0\xcf\x11\xe0" + bytes(100))


def test_the_size_limit_counts_unpacked_bytes(refusal, monkeypatch):
    packed = workbook(Data=QUARTERS)
    monkeypatch.setattr(limits, "DEMAND_FILE_BYTES", len(packed))
    assert "unpacks to" in refusal(packed)


def test_row_numbers_are_seen_away_from_the_corner(read):
    body = [[None, number, *row] for number, row in enumerate(QUARTERS[1:])]
    series = read(workbook(Data=[[], [], [], [None, None, *QUARTERS[0]], *body]))
    assert series.tolist() == [1, 2, 3.5]
    assert 'Took "column 2" for row numbers.' in series.attrs["notes"]
