"""The example file, and published files where a copy of them lies beside the project."""

import json
from pathlib import Path

import pytest

from scm_env.files.exports.reader import read_demand

ROOT = Path(__file__).parents[3]
EXPECTED = ROOT.parent / "shared" / "demand" / "expected.json"
PUBLISHED = json.loads(EXPECTED.read_text(encoding="utf-8")) if EXPECTED.exists() else []


def test_the_example_needs_no_options_and_no_assumptions():
    series = read_demand(ROOT / "examples" / "sales.csv")
    assert (len(series), series.index.freqstr, series.attrs["notes"]) == (96, "M", [])


@pytest.mark.skipif(not PUBLISHED, reason="the published files are not part of the project")
@pytest.mark.parametrize("case", PUBLISHED, ids=[case["file"] for case in PUBLISHED])
def test_a_published_file_gives_its_known_values(case):
    series = read_demand(EXPECTED.with_name(case["file"]), **case["arguments"])
    assert (len(series), series.iloc[0], series.iloc[-1]) == (case["periods"], case["first"], case["last"])
    assert series.sum() == pytest.approx(case["sum"], rel=1e-12)
