"""Pickles that earlier versions made, with tests/pickled.py, go on as they did in the version that made them."""

import copy
import io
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
from scm_env.envs.single import SupplyChainEnv
from support import PAPER, ROOT, make

STORED = ROOT / "tests" / "stored"
IN_FORMAT_3 = {entry.name for entry in zipfile.Path(STORED / "pickles-3.zip").iterdir()}
# Each sample of format 3 is played after a round trip through today's format too, so its twin is left to the slow run.
SAMPLES = [
    pytest.param(
        entry,
        id=f"{archive.stem} {entry.stem}",
        marks=[pytest.mark.slow] * (archive.stem == "pickles-4" and entry.name in IN_FORMAT_3),
    )
    for archive in sorted(STORED.glob("pickles-*.zip"))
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


def test_a_pickle_names_only_the_environments_own_class():
    def classes_in(sample):
        found = set()

        class Listing(pickle.Unpickler):
            def find_class(self, module, name):
                found.add(f"{module}.{name}")
                return super().find_class(module, name)

        Listing(io.BytesIO(pickle.dumps(sample))).load()
        return {name for name in found if name.startswith("scm_")}

    arguments = {"randomize": {"company.A.hours": (6, 10)}, "render_mode": "ansi"}
    envs = make(**arguments), gym.make_vec("SupplyChain-v0", 2, **arguments), scm_env.multi_agent(**arguments)
    for env in envs:
        env.reset(seed=0, options={"changes": {"company.B.hours": 7}})
    for sample in (*envs, envs[0].fork()):
        assert classes_in(sample) == {f"{type(sample).__module__}.{type(sample).__name__}"}


@pytest.mark.parametrize("part", ["sources", "made_up"])
def test_a_stored_field_that_has_no_place_is_refused_by_name(part):
    env = make()
    env.reset()
    stored = env.fork().__getstate__()
    stored["state"][part] = np.zeros((1, 2), [("owed", float), ("made_up", float)])
    with pytest.raises(scm_env.InputError, match="'made_up', for which this scm-env has no place"):
        scm_env.Fork.restored(stored)


class Taxed(SupplyChainEnv):
    def __init__(self, rate):
        self._rate = rate
        super().__init__(action="order")


@pytest.mark.filterwarnings("ignore:The action")
@pytest.mark.parametrize("twin_of", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_users_subclass_keeps_its_own_attributes_and_its_episode(twin_of):
    env = Taxed(0.2)
    env.reset(seed=0)
    env.step(-1.0)
    twin = twin_of(env)
    assert (twin._rate, twin.clipped) == (0.2, 1)
    assert twin.step(9.0)[1] == env.step(9.0)[1]
    assert twin.history().equals(env.history())


def test_a_pickle_keeps_the_scenarios_notes():
    env = make(scm_env.Scenario.load("paper")._after(["Two rows were left out."]))
    assert pickle.loads(pickle.dumps(env)).scenario.notes == ("Two rows were left out.",)
