"""Counting goods in other units multiplies every reward by the same factor, with every planner."""

from functools import cache

import numpy as np
import pytest

from scm_bench.ceilings.upper_bound import upper_bound
from scm_env import Scenario
from scm_env.engine.episodes import Episode
from scm_env.scenario.units import scaled
from support import CASES, PAPER, make, play

FACTORS = [1e-3, 0.37, 1e6, 1e10]
GAINS = [1.0, 0.0, 2.0, 0.75, 1.25] * 6


@cache
def unscaled(source, periods):
    scenario = Scenario.load(source, {"periods": periods})
    return scenario, play(make(scenario), GAINS)[1]


def check(source, factor, solver, periods):
    scenario, rewards = unscaled(source, periods)
    found = play(make(scaled(scenario, factor), solver=solver), GAINS)[1]
    np.testing.assert_allclose(found / factor, rewards, rtol=1e-7, atol=1e-6)


@pytest.mark.parametrize("factor", FACTORS)
@pytest.mark.parametrize("name", ["paper", "multi-product", "ties", "changing", "network", "terms/network", "terms/27"])
def test_the_compiled_planners_ignore_units(name, factor):
    check(CASES / f"{name}.toml", factor, "exact", 20)


@pytest.mark.parametrize("factor", FACTORS)
@pytest.mark.parametrize(("name", "periods"), [("paper", 12), ("multi-product", 4), ("terms/11", 4)])
def test_highs_ignores_units(name, periods, factor):
    check(CASES / f"{name}.toml", factor, "highs", periods)


@pytest.mark.parametrize("factor", [1e-3, 1e10])
def test_the_upper_bound_ignores_units(factor):
    short = PAPER.with_changes({"periods": 8})
    bounds = [upper_bound(make(each), Episode(0)) for each in (short, scaled(short, factor))]
    assert bounds[1] / factor == pytest.approx(bounds[0], rel=2e-3)  # HiGHS stops within 0.1%


@pytest.mark.parametrize("place", ["B.products.final.recipe.intermediate", "A.products.intermediate.recipe.raw"])
@pytest.mark.parametrize("solver", ["exact", "highs"])
def test_a_job_may_use_a_billionth_of_a_unit(place, solver):
    scenario = PAPER.with_changes({"periods": 8, f"company.{place}": 5e-10})
    rewards = play(make(scenario, solver=solver), 1.0)[1]
    assert rewards == pytest.approx(play(make(scenario), 1.0)[1], abs=1e-6)
    assert upper_bound(make(scenario), Episode(0)) >= rewards.sum()


@pytest.mark.parametrize("name", ["1", "11", "27", "network"])
def test_the_upper_bound_holds_under_set_ups_and_order_terms(name):
    env = make(Scenario.load(CASES / "terms" / f"{name}.toml", {"periods": 6}))
    assert upper_bound(env, Episode(0)) >= max(play(env, gain)[1].sum() for gain in (0.0, 0.5, 1.0, 2.0))
