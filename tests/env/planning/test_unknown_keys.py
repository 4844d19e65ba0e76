"""A key that is added to the scenario must be taught to each planner that is to get it."""

from typing import NamedTuple

import pytest

from scm_env import InputError
from scm_env.envs.single import world_of
from scm_env.planning import search
from scm_env.planning.eligibility import Planners
from scm_env.planning.milp import problem
from scm_env.planning.milp.scaling import Scaled
from scm_env.records import SEARCH, SOLVER
from scm_env.scenario.company import Company
from support import PAPER, make


def test_a_key_that_a_planner_does_not_know_is_never_ignored(monkeypatch):
    class Painted(Company):
        colour: str | None = None

    company = Painted(**dict(PAPER.company[0]), colour="red")
    with pytest.raises(InputError, match="'colour', which no planner knows"):
        Planners(PAPER).choose(company)
    monkeypatch.setattr(problem, "KEYS", problem.KEYS | {"colour"})
    assert Planners(PAPER).choose(company).planner == SOLVER
    monkeypatch.setattr(search, "KEYS", search.KEYS | {"colour"})
    assert Planners(PAPER).choose(company).planner == SEARCH


def test_a_field_of_the_problem_without_a_unit_is_refused():
    world = world_of(make())
    state = world.chain.state(world.before_opening({}))
    plain = problem.read_problem(world.chain.model, state)
    Painted = NamedTuple("Painted", [*problem.Problem.__annotations__.items(), ("colour", float)])
    assert Scaled(plain).problem.tie > 0
    with pytest.raises(NotImplementedError, match="'colour' has no unit"):
        Scaled(Painted(*plain, 1.0))
