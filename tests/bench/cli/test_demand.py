"""`scm-env demand` on files of many items."""

import pytest
from typer.testing import CliRunner

from scm_bench.cli import app

ORDERS = "Date,SKU,Qty\n2024-01-01,A,4\n2024-01-02,B,9\n2024-01-09,A,-1\n2024-01-10,C,2\n"


@pytest.fixture
def shown(tmp_path):
    def shown(text, flags=""):
        (tmp_path / "sales.csv").write_text(text)
        result = CliRunner().invoke(app, ["demand", str(tmp_path / "sales.csv"), *flags.split()])
        return " ".join((result.stdout or str(result.exception)).split())

    return shown


def test_the_items_are_listed_from_the_largest(shown):
    out = shown(ORDERS, "--by SKU --where SKU=A --where SKU=B --period week --missing zero --returns net")
    assert "items 2 periods 2 dates 2024-01-01 to 2024-01-08 total 12 step week" in out
    assert out.endswith("B 9 4.50 50% █ A 3 1.50 50% █")


def test_rows_are_counted(shown):
    assert "total 4 mean 2," in shown(ORDERS, "--count --period week")


def test_a_column_for_each_item_needs_no_flag_but_measures_do(shown):
    assert "items 2 periods 1" in shown("Month,Tea,Jam\n2024-01,1,2\n")
    assert "--column Qty" in shown("Month,Qty,Price\n2024-01,1,2\n")


def test_escape_codes_in_a_name_are_shown_and_not_obeyed(cli, tmp_path):
    (tmp_path / "sales.csv").write_text("Month,\x1b[2JTea,Jam\n2024-01,1,2\n2024-02,3,5\n")
    for flags in ("", "--column 2"):
        out = cli(f"demand {flags}", tmp_path / "sales.csv")[1]
        assert ("\x1b" in out, "\\x1b[2JTea" in out) == (False, True)
