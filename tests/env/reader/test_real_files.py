"""The example file, and published files where a copy of them lies beside the project."""

import json
from pathlib import Path

import pytest

from scm_env.reader.demand import read_demand, read_demand_table

ROOT = Path(__file__).parents[3]


def published(folder):
    listing = ROOT.parent / "shared" / folder / "expected.json"
    if not listing.exists():
        return [pytest.param(None, None, marks=pytest.mark.skip("the published files are not part of the project"))]
    cases = json.loads(listing.read_text(encoding="utf-8"))
    return [pytest.param(listing.with_name(case["file"]), case, id=case["file"]) for case in cases]


def test_the_example_needs_no_options_and_no_assumptions():
    series = read_demand(ROOT / "examples" / "sales.csv")
    assert (len(series), series.index.freqstr, series.attrs["notes"]) == (96, "M", [])


@pytest.mark.parametrize(("path", "case"), published("demand"))
def test_a_published_file_gives_its_known_values(path, case):
    series = read_demand(path, **case["arguments"])
    assert (len(series), series.iloc[0], series.iloc[-1]) == (case["periods"], case["first"], case["last"])
    assert series.sum() == pytest.approx(case["sum"], rel=1e-12)


@pytest.mark.parametrize(("path", "case"), published("exports"))
def test_a_published_export_gives_its_known_table(path, case):
    table = read_demand_table(path, **case["arguments"])
    item = table[case["item"]]
    assert table.shape == (case["periods"], case["items"])
    assert [table.to_numpy().sum(), item.sum(), item.iloc[0], item.iloc[-1]] == pytest.approx(
        [case[key] for key in ("sum", "item_sum", "item_first", "item_last")], abs=1e-4
    )
