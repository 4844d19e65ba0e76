import io
from datetime import datetime
from pathlib import Path

import openpyxl

from scm_env import limits
from scm_env.reader.plain import read_plain_table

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


def test_errors_and_formulas_without_a_result_are_not_empty_cells(tmp_path):
    rows = [["product", "cost"], ["A", "#N/A"], ["B", "=1+1"], ["C"], ["#REF!", 4], ["#DIV/0!"]]
    (tmp_path / "products.xlsx").write_bytes(workbook(Cover=[["#NAME?"]], Data=[*rows, ["D", 1], ["E", 2]]))
    table = read_plain_table(tmp_path / "products.xlsx", rows[0].__contains__)
    assert table.texts("product") == ["A", "B", "C", "#REF!", "#DIV/0!", "D", "E"]
    assert table.texts("cost")[:4] == ["#N/A", "#UNCALCULATED!", "", "4"]


def test_an_error_in_a_plain_column_is_a_missing_period(read):
    assert read(workbook(Data=[["Sales"], [1], ["#N/A"], [5], ["#N/A"]]), missing="zero").tolist() == [1, 0, 5, 0]


def test_a_hidden_sheet_is_passed_over(read):
    book, saved = openpyxl.load_workbook(io.BytesIO(workbook(New=QUARTERS, Old=QUARTERS[:3]))), io.BytesIO()
    book["Old"].sheet_state = "hidden"
    book.save(saved)
    assert read(saved.getvalue()).sum() == 6.5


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


def test_a_stray_cell_in_the_far_corner_is_refused_before_memory_is_set_aside(refusal):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(saved)
    assert "1,048,576 rows and 16,384 columns" in refusal(saved.getvalue())


def test_hours_made_by_adding_a_twenty_fourth_are_hours(read):
    book, saved, serial = openpyxl.Workbook(), io.BytesIO(), 45292.0
    for row in range(1, 501):
        book.active.append([serial, 7])
        book.active.cell(row, 1).number_format = "yyyy-mm-dd hh:mm"
        serial += 0.0416666666
    book.save(saved)
    assert read(saved.getvalue()).attrs["period"] == "hour"


def test_an_old_workbook_is_read(read):
    table = read(Path(__file__).with_name("sales.xls.gz").read_bytes(), table=True)
    assert table.to_dict("list") == {"Café": [10, 1.234], "Tea": [5, 7]}
    assert list(map(str, table.index)) == ["2024-01", "2024-02"]
