import json

import numpy as np
import pytest

from scm_bench import benchmark
from scm_bench.design.cases import make_case
from scm_env import InputError
from scm_env.planning.eligibility import obstacle
from support import PAPER, ROOT, shop

REAL = ROOT.parent / "shared" / "demand"
EXPECTED = {row["file"]: row for row in json.loads((REAL / "expected.json").read_text())} if REAL.exists() else {}


def test_agents_know_only_the_earlier_half_and_are_judged_on_windows_of_the_later():
    case = make_case(PAPER, demand=np.arange(1.0, 121))
    assert case.scenario.demand["final"].values == tuple(range(1, 61))
    assert np.concatenate([episode.demand for episode in case.episodes]).ravel().tolist() == list(range(61, 121))
    assert [episode.start.item() for episode in case.episodes] == [58.5, 88.5]


def test_the_later_half_has_no_say_in_scaling_or_tuning():
    earlier = [100.0, 140, 120] * 10
    calm, storm = (make_case(PAPER, demand=earlier + [later] * 30) for later in (120, 900))
    assert calm.scenario == storm.scenario
    assert calm.scenario.company[0].products["final"].lot_size == pytest.approx((2 * 120 / (40 / 3),))
    assert "scaled by 9" in calm.notes[0]
    assert not any(obstacle(calm.scenario, company) for company in calm.scenario.company)


def test_profit_is_in_proportion_to_the_datas_level():
    demand = np.random.default_rng(0).uniform(5, 15, 60)
    small, large = (benchmark("fuzzy", demand=demand * scale).episodes["profit"] for scale in (1, 1024))
    np.testing.assert_allclose(large, 1024 * small)


@pytest.mark.parametrize(("length", "has_interval"), [(540, False), (600, True)])
def test_an_interval_takes_ten_windows(length, has_interval):
    results = benchmark([], demand=np.random.default_rng(0).uniform(5, 15, length))
    assert (results.summary["results"][0]["profit"]["ci95"] is not None) == has_interval
    assert ("too little data" in str(results)) != has_interval


def test_a_scenarios_own_series_is_split_too_and_the_informed_agent_left_out():
    scenario = PAPER.with_changes({"demand.final": {"kind": "series", "values": [10.0, 14.0] * 30}})
    results = benchmark("lookahead-informed", scenario)
    assert [row["episodes"] for row in results.summary["results"]] == [1]
    assert "left out" in str(results)


@pytest.mark.parametrize(
    ("scenario", "demand", "message"),
    [("paper", [5] * 23, "too short"), ("paper", [0] * 20 + [1] * 20, "no level"), ("network", [5] * 40, "3 demands")],
)
def test_demand_that_cannot_be_benchmarked_on_is_refused(scenario, demand, message):
    with pytest.raises(InputError, match=message):
        benchmark([], scenario, demand=demand)


@pytest.mark.parametrize("name", EXPECTED)
def test_the_command_runs_on_each_real_file(cli, name):
    flags = []
    for key, value in EXPECTED[name]["arguments"].items():
        flags += [f"--{key}", *([f"{k}={v}" for k, v in value.items()] if key == "where" else [value])]
    status, out, err = cli("bench --agent fuzzy --json --demand", REAL / name, *flags)
    if EXPECTED[name]["periods"] < 24:
        assert (status, "too short" in err) == (2, True)
    else:
        assert [row["agent"] for row in json.loads(out)["results"]] == ["no-control", "fuzzy"]
        assert (status, "scaled by" in err) == (0, True)


def test_a_window_has_the_prices_of_its_own_periods():
    demand = {"kind": "series", "values": [10.0] * 24}
    scenario = shop({"periods": 12, "demand.good": demand, "company.shop.products.good.price": [10.0] * 6 + [20.0]})
    summary = benchmark([], scenario, ceilings=True).summary
    means = [row["profit"]["mean"] for row in (summary["results"][0], summary["ceilings"][1])]
    assert means == pytest.approx([12 * 10 * (20 - 1 - 3)] * 2, abs=0.01)
