"""Packed files and Parquet."""

import bz2
import gzip
import io
import lzma
import subprocess
import sys
import zipfile
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from scm_env import limits, read_demand_table

TEXT = b"Month,Sales\n2024-01,10\n2024-02,30\n"


def zipped(data, **others):
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in {"out/": b"", "out/a.csv": data, "__MACOSX/out/._a.csv": b"\0", **others}.items():
            archive.writestr(name, content)
    return saved.getvalue()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, zipped]


@pytest.mark.parametrize("pack", PACKERS)
def test_a_packed_file_is_read_unless_it_is_cut_short(read, refusal, pack):
    assert read(pack(TEXT)).tolist() == [10, 30]
    assert "damaged" in refusal(pack(TEXT)[:-9])


@pytest.mark.parametrize("pack", PACKERS)
def test_the_size_limit_holds_for_what_is_unpacked(read, refusal, monkeypatch, pack):
    monkeypatch.setattr(limits, "DEMAND_FILE_BYTES", 2000)
    assert read(pack(TEXT.ljust(2000))).tolist() == [10, 30]
    assert "unpacks to more" in refusal(pack(TEXT.ljust(2001)))


def test_one_of_several_files_in_an_archive_must_be_named(read, refusal):
    both = zipped(TEXT, other=b"1\n5\n")
    assert "--sheet out/a.csv" in refusal(both)
    assert read(both, sheet="other").tolist() == [1, 5]


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame({"Month": ["2024-01", "2024-02"], "Sales": np.float32([1.234, 30])}, index=[7, 3]),
        pd.DataFrame({"Sales": [Decimal("1.234"), Decimal(30)]}, pd.period_range("2024-01", periods=2, freq="M")),
        pd.DataFrame({"On": pd.date_range("2024-01", periods=2, freq="MS", tz="Asia/Tokyo"), "Sales": [1.234, 30]}),
        pd.DataFrame({"Month": [202401, 202402], "Tags": [["a"], []], "Sales": [1.234, 30]}),
    ],
)
def test_parquet_keeps_the_meaning_of_its_types(read, frame):
    series = read(frame.to_parquet(), thousands=".")
    assert (series.tolist(), str(series.index[0])) == ([1.234, 30], "2024-01")


def test_a_null_in_parquet_is_a_missing_value(read):
    frame = pd.DataFrame({"Year": [2022, 2023, 2024], "Sales": pd.array([1, None, 3], "Int64")})
    assert read(frame.to_parquet(), missing="interpolate").tolist() == [1, 2, 3]


def test_parquet_periods_keep_their_dates_in_a_process_that_wrote_none(tmp_path):
    for step in "DW":
        frame = pd.DataFrame({"On": pd.period_range("2025-01-06", periods=2, freq=step), "Sales": [5, 7]})
        frame.to_parquet(tmp_path / step)
    code = "import sys, scm_env; print(*(scm_env.read_demand(path).index[-1].date() for path in sys.argv[1:]))"
    done = subprocess.run([sys.executable, "-c", code, tmp_path / "D", tmp_path / "W"], capture_output=True, text=True)
    assert done.stdout.split() == ["2025-01-07", "2025-01-13"], done.stderr


@pytest.mark.parametrize(
    ("codes", "names"),
    [
        ([2**53, 2**53 + 1, None], ["9007199254740992", "9007199254740993", "(blank)"]),
        ([Decimal("10.00"), Decimal("10.50"), Decimal("0.00")], ["10", "10.5", "0"]),
    ],
)
def test_item_numbers_in_parquet_stay_as_they_are(read, codes, names):
    frame = pd.DataFrame({"Month": "2024-01", "SKU": np.array(codes, object), "Qty": [1, 2, 3]})
    assert list(read(frame.to_parquet(), table=True, by="SKU")) == names


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame({"Sales": [7, 5]}, index=[2024, 2023]),
        pd.DataFrame({"Year": [2024, 2023], "Sales": [7, 5]}).set_index("Year", drop=False),
    ],
    ids=["unnamed", "repeated by a column"],
)
def test_a_parquet_index_may_hold_the_years(read, frame):
    assert read(frame.to_parquet()).rename(str).to_dict() == {"2023": 5, "2024": 7}


def test_a_null_that_is_a_whole_row_is_a_missing_period(read):
    assert read(pd.DataFrame({"Sales": [1, None, 5]}).to_parquet(), missing="interpolate").tolist() == [1, 3, 5]


def test_a_partitioned_folder_is_one_table(tmp_path):
    frame = pd.DataFrame({"Month": ["2024-01", "2024-02"] * 2, "SKU": ["007", "007", "7", "7"], "Qty": [1, 2, 3, 5]})
    frame.to_parquet(tmp_path / "sales", partition_cols=["SKU"])
    assert read_demand_table(tmp_path / "sales", by="SKU").to_dict("list") == {"007": [1, 2], "7": [3, 5]}


def test_parquet_counts_as_large_as_its_cells(refusal, monkeypatch):
    monkeypatch.setattr(limits, "DEMAND_FILE_BYTES", 20_000)
    assert "unpacks to more" in refusal(pd.DataFrame({"Sales": [7] * 10_000}).to_parquet())


def test_parquet_without_its_library_names_the_extra(refusal, monkeypatch):
    data = pd.DataFrame({"Sales": [7]}).to_parquet()
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert "[parquet]" in refusal(data)
