"""Ways in which a benchmark could be fooled, or could mislead."""

import re
import shutil
import warnings
from pathlib import Path

import pytest

from scm_agents import Constant, Sterman
from scm_bench import assert_no_regression, benchmark, save_baseline
from scm_env import InputError
from support import ROOT, make, product, shop


def rows(results):
    return {row["agent"]: row for row in results.summary["results"]}


class Ordering:
    action = "order"

    def __init__(self, *orders):
        self.orders = orders

    def reset(self):
        self.left = iter(self.orders)

    def __call__(self, observation):
        return next(self.left)


def test_an_agent_that_quits_at_the_end_does_not_win():
    scenario = shop({"company.shop.materials.part.holding_cost": 0.0})
    agents = {"steady": Ordering(39, *[10] * 5), "quitter": Ordering(39, 10, 10, 0, 0, 0)}
    results = benchmark(agents, scenario, episodes=2, against="steady")
    [answer], quitter = results.summary["answers"], rows(results)["quitter"]
    assert quitter["vs_against"]["mean"] > 0 > quitter["adjusted_vs_against"]["mean"]
    assert answer["ranking"].index("steady") < answer["ranking"].index("quitter")
    assert str(results).index("\nsteady") < str(results).index("\nquitter")
    assert "with closing stock counted" in str(results)


def test_a_shipped_rule_is_never_clipped_but_in_the_baseline_of_an_earlier_release(tmp_path):
    bound = float(make(shop(), action="order").action_space.high[0])
    scenario, rule = shop({"periods": 2}), Sterman(levels=[10 * bound], steady=0)
    results = benchmark({"rule": rule}, scenario, episodes=1)
    assert rows(results)["rule"]["terms"]["purchase_cost"] > 3 * 9 * bound
    assert results.summary["notes"] == []

    save_baseline(benchmark({"rule": Ordering(10, bound)}, scenario, episodes=1), path := tmp_path / "baseline.json")
    with pytest.raises(AssertionError, match="FELL"):
        assert_no_regression(path, {"rule": rule}, scenario)
    path.write_text(path.read_text().replace('"edition": 3', '"edition": 2'))
    assert_no_regression(path, {"rule": rule}, scenario)


def test_every_clipped_action_is_counted_even_after_another_warning():
    def greedy(observation):
        warnings.warn("Mind the gap.", stacklevel=1)
        return 3

    results = benchmark(greedy, shop(), episodes=11)
    _, note = (row["note"] for row in results.summary["notes"])
    assert note.startswith("greedy: The action 3 for shop.part was clipped to [0, 2]. In all, 66 of its actions")
    assert (rows(results)["greedy"]["clipped"], results.episodes["clipped"].max()) == (66, 6)


def test_a_policy_may_ask_not_to_be_clipped():
    policy = Ordering(*[1000] * 6)
    policy.clip = False
    assert rows(benchmark(policy, shop(), episodes=1))["Ordering"]["terms"]["purchase_cost"] == 6 * 3 * 1000


def test_run_says_that_the_bound_follows_the_series(cli):
    Path("sales.csv").write_text("units\n" + "8\n13\n" * 12)
    Path("mine.py").write_text("def order(observation):\n    return 1e6\norder.action = 'order'\n")
    err = cli("run --demand sales.csv --agent mine.py:order")[2]
    assert ("tells of demand to come" in err, "24 of the agent's actions were clipped" in err) == (True, True)


def test_a_run_cannot_enter_a_folder_while_another_is_in_it(tmp_path):
    class Intruder:
        def fit(self):
            with pytest.raises(InputError, match="Another run is using"):
                benchmark({"mine": Constant(0.5)}, shop(), episodes=1, out=tmp_path, ceilings=False)

        def __call__(self, observation):
            return 1.0

    assert rows(benchmark({"mine": Intruder}, shop(), episodes=1, out=tmp_path, ceilings=False))["mine"]


def test_a_part_of_another_run_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("scm_bench.runner.write_outputs", lambda *_: None)
    for seed in (0, 1):
        benchmark([], episodes=1, seed=seed, out=tmp_path / str(seed), ceilings=False)
    shutil.copy(tmp_path / "1/parts/0-0-0.json", tmp_path / "0/parts")
    with pytest.raises(InputError, match="belongs to another run"):
        benchmark([], episodes=1, seed=0, out=tmp_path / "0", ceilings=False)


def cells(text, first):
    return [cell.strip() for cell in next(line for line in text.splitlines() if line.startswith(first)).split("|")]


@pytest.mark.parametrize(("name", "unit"), [("zipkin-poisson-p4-L2", "a period"), ("beer-game", "in all")])
def test_a_published_problems_cost_and_saving_are_in_one_unit(name, unit):
    text = str(benchmark({"less": Constant(0.9)}, name, episodes=1))
    header, plain, less = (cells(text, first) for first in ("agent", "no-control |", "less   "))
    assert (header[1], header[3]) == (f"cost {unit}", f"saved {unit} vs no-control")
    cost, other, saved = (float(cell.replace(",", "")) for cell in (plain[1], less[1], less[3]))
    assert saved == pytest.approx(cost - other, rel=1e-3, abs=0.011)


def test_a_base_near_zero_gets_no_percentage():
    scenario = shop({"company.shop.products.good.price": 4.01, "company.shop.materials.part.price": [3.0] * 5 + [2.99]})
    results = benchmark({"early": Ordering(10, 10, 10, 10, 20, 10)}, scenario, episodes=2)
    assert rows(results)["early"]["adjusted_vs_no_control"]["percent"] < -1000
    assert not re.search(r"\d{4}\.\d%", str(results))


def test_a_products_stock_stands_beside_its_share_of_the_materials():
    changes = {
        "company.shop.products.other": product({"part": 3.0}),
        "demand.other": {"kind": "normal", "mean": 10.0, "sigma": 0.0},
        "company.shop.materials.part.initial": 100.0,
        "company.shop.materials.part.holding_cost": 0.0,
    }
    results = benchmark({"steady": Ordering(*[40] * 6)}, shop(changes), episodes=1, solver="highs")
    row = rows(results)["steady"]
    good, other = (each["mean_material_stock"]["mean"] for each in row["products"].values())
    assert (other, good + other) == pytest.approx((3 * good, row["mean_stock"]["mean"]))
    assert (good > 0, "its materials" in str(results)) == (True, True)


def test_the_overview_shows_each_agents_profit_and_not_only_its_gain():
    poor = shop({"name": "poor", "company.shop.products.good.price": 5.0})
    overview = str(benchmark({"mine": Ordering(*[10] * 6)}, [shop(), poor], episodes=1)).partition("Overview")[2]
    assert [cells(overview, name)[2].split()[0] for name in ("custom", "poor")] == ["360.0", "60.0"]


def test_the_manuals_fit_works_on_recorded_demand():
    page = (ROOT / "docs" / "your-policy.md").read_text("utf-8")
    exec(re.search(r"class BestOfThree.*?return self.gain\n", page, re.DOTALL)[0], names := {})
    results = benchmark(names["BestOfThree"], shop({"periods": 60}), demand=[8, 13] * 50, episodes=1)
    assert results.failures == []
