import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from scm_bench import benchmark
from scm_bench.ceilings.upper_bound import upper_bound
from scm_bench.design.settings import Design
from scm_env import InputError
from support import PAPER, ROOT, shop

REAL = ROOT.parent / "shared" / "demand"
EXPECTED = {row["file"]: row for row in json.loads((REAL / "expected.json").read_text())} if REAL.exists() else {}


def test_agents_know_only_the_earlier_half_and_play_the_later_without_a_break():
    [case] = Design.of(demand=np.arange(1.0, 122)).cases
    assert case.scenario.demand["final"].values == tuple(range(1, 61))
    assert (case.episodes[0].demand.ravel().tolist(), case.episodes[0].start.item()) == (list(range(61, 122)), 58.5)


def test_the_later_half_has_no_say_in_scaling_or_tuning():
    earlier = [100.0, 140, 120] * 10
    calm, storm = (Design.of(demand=earlier + [later] * 30).cases[0] for later in (120, 900))
    assert calm.scenario == storm.scenario
    assert calm.scenario.company[0].products["final"].lot_size == pytest.approx((2 * 120 / (40 / 3),))
    assert "scaled by 9" in calm.notes[0]


def test_profit_is_in_proportion_to_the_datas_level():
    demand = np.random.default_rng(0).uniform(5, 15, 60)
    small, large = (benchmark("fuzzy", demand=demand * scale).episodes["profit"] for scale in (1, 1024))
    np.testing.assert_allclose(large, 1024 * small)


@pytest.mark.parametrize(
    ("demand", "episodes", "reason"),
    [
        ([8, 12, 9] * 32, None, None),
        ([8, 12, 9] * 31, None, "that takes 96 periods of demand, and there are 93"),
        ([0, 30, 0] * 40, None, "only 40 of the 120 periods have any demand"),
        ([10] * 48 + [30] * 48, None, "needs 83% of its hours"),
        ([2] * 80 + [20] * 16, None, "a high spell can outrun"),
        ([10] * 48 + [12] * 48, None, None),
        ([8, 12, 9] * 32, 5, "that takes 20 episodes"),
    ],
)
def test_where_an_interval_would_cover_too_little_there_is_none_and_a_reason(demand, episodes, reason):
    results = benchmark("fuzzy", demand=demand, episodes=episodes)
    assert (results.summary["results"][1]["vs_no_control"]["ci95"] is None) == bool(reason)
    assert reason in str(results) if reason else "no intervals" not in str(results)


def test_agents_are_ranked_with_stock_counted_so_running_it_down_does_not_win():
    class Quitter:
        def look(self, fork):
            self.period = fork.period

        def __call__(self, observation):
            return float(self.period < 19)

    changes = {"periods": 5, "demand.good": {"kind": "series", "values": [10.0] * 39 + [0.0]}}
    summary = benchmark(Quitter, shop(changes | {"company.shop.materials.part.holding_cost": 0.0})).summary
    plain, quitter = summary["results"]
    assert plain["adjusted_profit"]["mean"] == pytest.approx(19 * 10 * 6)  # one run, whatever `periods` says
    assert quitter["vs_no_control"]["mean"] == pytest.approx(10 * 3)  # the parts that it did not buy
    assert summary["answers"][0]["best_vs_second"]["mean"] == pytest.approx(0)


def test_base_stock_joins_the_default_agents():
    assert "base-stock" in [entry.name for entry in Design.of(demand=[8, 12] * 20).entries]


def test_a_baseline_of_the_first_release_replays_its_windows_and_its_fitting(cli):
    shutil.copytree(ROOT / "tests" / "stored", ".", dirs_exist_ok=True)
    status, out, err = cli("bench --check windows-1.json --tolerance 1e-9")
    assert (status, out.count(" +0.00% "), "3 window(s) of 12" in err) == (0, 5, True)


def test_a_new_baseline_replays_the_unbroken_run(cli):
    Path("sales.csv").write_text("units\n" + "8\n13\n10\n" * 10)
    assert cli("bench --demand sales.csv --agent constant --save-baseline b.json")[0] == 0
    status, out, err = cli("bench --check b.json --tolerance 1e-9")
    assert (status, out.count(" +0.00% "), "without a break" in err) == (0, 2, True)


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
    status, out, err = cli("bench --agent fuzzy --episodes 1 --json --demand", REAL / name, *flags)
    if EXPECTED[name]["periods"] < 24:
        assert (status, "too short" in err) == (2, True)
    else:
        assert [row["agent"] for row in json.loads(out)["results"]] == ["no-control", "fuzzy"]
        assert (status, "scaled by" in err) == (0, True)


PRICE_RISE = {
    "periods": 12,
    "demand.good": {"kind": "series", "values": [10.0] * 24},
    "company.shop.products.good.price": [10.0] * 6 + [20.0],
}
AT_THE_LATER_PRICE = 12 * 10 * (20 - 1 - 3)


def test_the_later_half_has_the_prices_of_its_own_periods():
    [case], [plain] = Design.of([], shop(PRICE_RISE)).cases, benchmark([], shop(PRICE_RISE)).summary["results"]
    bound = upper_bound(case.conditions.make_env(), case.episodes[0])
    assert [plain["profit"]["mean"], bound] == pytest.approx([AT_THE_LATER_PRICE] * 2, abs=0.01)


@pytest.mark.slow  # it compiles the search into hindsight's kernel
def test_so_have_both_ceilings():
    ceilings = benchmark([], shop(PRICE_RISE), ceilings=True).summary["ceilings"]
    assert [row["profit"]["mean"] for row in ceilings] == pytest.approx([AT_THE_LATER_PRICE] * 2, abs=0.01)
