"""Pickles that earlier versions made, with tests/pickled.py, go on as they did in the version that made them."""

import json
import pickle
import zipfile

import gymnasium as gym
import numpy as np
import pytest

import scm_env
from pickled import play_on
from scm_agents import Fuzzy
from scm_env.engine import snapshots
from support import PAPER, ROOT, make

SAMPLES = [
    pytest.param(entry, id=f"{archive.stem} {entry.stem}")
    for archive in sorted((ROOT / "tests" / "stored").glob("pickles-*.zip"))
    for entry in zipfile.Path(archive).iterdir()
    if entry.suffix == ".pickle"
]


@pytest.mark.parametrize("stored", SAMPLES)
def test_a_stored_pickle_plays_on_alike(stored):
    expected = json.loads((stored.parent / f"{stored.stem}.json").read_text())
    opened = pickle.loads(stored.read_bytes())
    for sample in (pickle.loads(pickle.dumps(opened)), opened):
        assert play_on(stored.stem, sample) == pytest.approx(expected, rel=1e-6, abs=1e-6)


def test_a_newer_format_is_refused_by_name(monkeypatch):
    single = make()
    single.reset()
    for sample in (single, single.fork(), gym.make_vec("SupplyChain-v0"), scm_env.multi_agent(), Fuzzy()):
        with monkeypatch.context() as later:
            later.setattr(snapshots, "FORMAT", 99)
            data = pickle.dumps(sample)
        with pytest.raises(scm_env.InputError, match="newer scm-env, in format 99"):
            pickle.loads(data)


def test_a_pickled_fork_holds_no_future_demand():
    def fork_with(last):
        env = make(PAPER.with_changes({"periods": 3, "demand.final": {"kind": "series", "values": [9, 11, last]}}))
        env.reset()
        env.step(1.0)
        return pickle.dumps(env.fork())

    assert fork_with(5) == fork_with(77)


def test_a_pickle_keeps_a_users_attributes_and_the_spaces_random_numbers():
    env = make()
    env.note = "mine"
    env.action_space.seed(0)
    twin = pickle.loads(pickle.dumps(env))
    assert twin.note == "mine"
    assert np.array_equal(twin.action_space.sample(), env.action_space.sample())
