"""Pickles that earlier versions made, with tests/pickled.py, go on as they did in the version that made them."""

import json
import pickle
import zipfile

import pytest

from pickled import play_on
from support import ROOT

SAMPLES = [
    pytest.param(entry, id=f"{archive.stem} {entry.stem}")
    for archive in sorted((ROOT / "tests" / "stored").glob("pickles-*.zip"))
    for entry in zipfile.Path(archive).iterdir()
    if entry.suffix == ".pickle"
]


@pytest.mark.parametrize("stored", SAMPLES)
def test_a_stored_pickle_plays_on_alike(stored):
    expected = json.loads((stored.parent / f"{stored.stem}.json").read_text())
    assert play_on(stored.stem, pickle.loads(stored.read_bytes())) == pytest.approx(expected, rel=1e-6, abs=1e-6)
