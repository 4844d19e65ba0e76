from functools import partial

import pytest

from validation import CHECKS, judge, store_costs

QUICK = {
    "zipkin-poisson-p4-L1": 200, "zipkin-geometric-p39-L4": 400, "bijvank": 200, "zheng-federgruen-10": 200,
    "zheng-federgruen-63": 200, "shang-song-1": 10, "chen-L2": 10, "de-moor-m2-L1-newest-w7": 200,
    "de-moor-m3-L1-oldest-w10": 200, "snyder-shen-outages": 2000,
}  # fmt: skip
SLOW = ["shang-song-2", "chen-L1", "snyder-shen-problem-6.1", "snyder-shen-example-6.1"]


@pytest.mark.parametrize(
    ("name", "runs"), [*QUICK.items(), *(pytest.param(name, 20, marks=pytest.mark.slow) for name in SLOW)]
)
def test_the_published_result_holds_within_sampling_error(name, runs):
    outcome = judge(CHECKS[name], runs=runs)
    assert outcome.holds
    assert outcome.error < 0.015 * outcome.mean  # or the check would pass anything


@pytest.mark.parametrize(
    ("name", "cost"), [("beer-game", 204), ("wagner-whitin", 864), pytest.param("pp08a", 7350, marks=pytest.mark.slow)]
)
def test_a_problem_without_chance_costs_exactly_what_was_published(name, cost):
    assert CHECKS[name].measure() == [cost] == [CHECKS[name].published]


def test_a_level_that_is_off_by_two_does_not_pass():
    name = "zipkin-poisson-p4-L1"
    assert not judge(CHECKS[name]._replace(measure=partial(store_costs, name, 14, 14)), runs=200).holds
