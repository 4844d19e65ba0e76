"""Episodes whose values come from a literal solution of the MILP."""

import json

import numpy as np
import pytest

from scm_env import InputError, Scenario
from scm_env.planning.milp.solvers import make_solver
from support import CASES, make

EPISODES = sorted(path.relative_to(CASES).as_posix() for path in CASES.rglob("*.json"))
COLUMNS = {"demand", "forecast", "made", "shipped", "backlog", "arrived", "stock", "proposed", "expired"}


def check_episode(name, solver):
    case = json.loads((CASES / name).read_text())
    env = make(CASES / f"{name.split('.')[0]}.toml", solver=solver)
    observation, _ = env.reset(options={"demand": case["demand"]})
    np.testing.assert_allclose(observation, case["reset_observation"], rtol=1e-6, atol=1e-5)
    for number, (gains, step) in enumerate(zip(case["gains"], case["steps"], strict=True), 1):
        observation, reward, terminated, truncated, info = env.step(gains)
        assert reward == pytest.approx(step["reward"], abs=1e-4)
        assert info["profit"] == pytest.approx(step["profit"], abs=1e-4)
        np.testing.assert_allclose(observation, step["observation"], rtol=1e-6, atol=1e-5)
        assert (terminated, truncated) == (False, number == len(case["steps"]))

    history = env.history().set_index(["period", "company", "item"]).to_dict("index")
    for turn in case["turns"]:
        for key, value in turn.items():
            column, _, item = key.partition(".")
            if column in COLUMNS and turn["period"]:
                assert history[turn["period"], turn["company"], item].get(column, 0.0) == pytest.approx(value, abs=1e-4)


@pytest.mark.parametrize("solver", ["exact", pytest.param("highs", marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", EPISODES)
def test_the_episode_is_reproduced(name, solver):
    check_episode(name, solver)


@pytest.mark.parametrize("name", ["paper.gains.json", "paper.no-control.json"])
def test_cbc_reproduces_the_papers_episodes(name):
    try:
        make_solver("cbc")
    except InputError:
        pytest.skip("this PuLP has no CBC")
    check_episode(name, "cbc")


@pytest.mark.parametrize(
    ("bundled", "case"),
    [("paper", "paper"), ("serial", "three-stage"), ("network", "network"), ("multi-product", "multi-product")],
)
def test_the_bundled_scenario_is_the_checked_one(bundled, case):
    assert Scenario.load(bundled) == Scenario.load(CASES / f"{case}.toml", {"name": bundled})
