import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from scm_bench import benchmark
from scm_bench.design.settings import Design
from scm_bench.design.substitution import on_demand
from scm_env import InputError, Scenario
from scm_env.scenario.schema import mean_demand
from support import make, play, shop

PLANT = Scenario.load("multi-product")
FIRST, SECOND = PLANT.demand
MONTHS = pd.period_range("2020-01", periods=30, freq="M")


@pytest.fixture
def files(cli):
    table = pd.DataFrame({"spare": 1, SECOND.upper(): 40, FIRST: 5}, pd.Index(MONTHS, name="Month"))
    table.to_csv("wide.csv")
    table.melt(var_name="Item", value_name="Units", ignore_index=False).to_csv("long.csv")
    return cli


@pytest.mark.parametrize("demand", ["wide.csv", {"path": "long.csv", "by": "Item"}])
def test_items_stand_for_the_demands_of_their_names_and_each_scales_its_own_lots(files, demand):
    [(scenario, _)] = on_demand(PLANT, demand)
    assert (mean_demand(scenario), scenario.dates[-1]) == ({FIRST: 5, SECOND: 40}, "2022-06-01")
    for name, level in mean_demand(scenario).items():
        before, after = (each.company[0].products[name].lot_size[0] for each in (PLANT, scenario))
        assert after == pytest.approx(before * level / mean_demand(PLANT)[name])


def test_a_missing_product_is_refused_by_name():
    with pytest.raises(InputError, match=f"no {SECOND!r}"):
        on_demand(PLANT, pd.DataFrame({FIRST: [1.0] * 30, "other": 2.0}))


def test_a_chain_with_one_demand_is_copied_for_each_item(files):
    _, out, err = files("bench --agent fuzzy --json --demand long.csv --by Item")
    profit = {row["scenario"]: row["profit"]["mean"] for row in json.loads(out)["results"]}
    assert profit[f"paper: {FIRST}"] == pytest.approx(5 * profit["paper: spare"])
    assert "periods 16 to 30 (2021-04-01 to 2022-06-01)" in err
    assert "Choose it with --where" in files("run --demand long.csv --by Item")[2]


@pytest.mark.parametrize("command", ["run", "bench --agent fuzzy"])
def test_a_change_to_the_replaced_demand_gets_a_note(cli, command):
    Path("sales.csv").write_text("units\n" + "8\n13\n" * 12)
    assert "demand.final.sigma does not change" in cli(f"{command} --demand sales.csv --set demand.final.sigma=5")[2]


def drawn(rng, periods):
    return rng.poisson(12, periods)


def cautious(past, periods):
    return np.full((periods, 1), 7.0), np.zeros(1)


@pytest.mark.parametrize("parts", [{"demand": drawn}, {"forecaster": {"B": cautious}}])
def test_a_users_own_parts_give_the_episodes_that_the_environment_gives(parts):
    expected = [play(make("long-lead-times", **parts), 1.0, seed)[1].sum() for seed in range(2)]
    results = benchmark([], "long-lead-times", episodes=2, **parts)
    assert results.episodes["profit"].tolist() == pytest.approx(expected)
    assert expected[0] != play(make("long-lead-times"), 1.0, 0)[1].sum()


def test_the_command_takes_a_users_own_parts_from_a_file(cli):
    parts = f"--demand {__file__}:drawn --forecaster B={__file__}:cautious"
    [row] = json.loads(cli(f"bench --agent no-control --episodes 1 --json {parts}")[1])["results"]
    assert row["profit"]["mean"] == pytest.approx(play(make(demand=drawn, forecaster={"B": cautious}), 1.0)[1].sum())


def test_agents_are_fitted_on_the_demand_function():
    results = benchmark("base-stock", shop(), episodes=1, demand=lambda rng, periods: [20.0] * periods)
    assert results.summary["results"][1]["products"]["good"]["mean_backlog"]["mean"] < 3


def test_another_demand_function_is_another_setting():
    same, again, other = (Design.of([], demand=f).settings for f in (drawn, drawn, lambda rng, n: drawn(rng, n) + 1))
    assert same == again != other


def test_a_folder_resumes_with_the_same_forecaster_and_refuses_an_edited_one(cli):
    def run_with(level):
        Path("mine.py").write_text(f"def forecast(past, periods):\n    return [{level}] * periods, 0.0\n")
        return cli("bench --agent no-control --episodes 1 --forecaster B=mine.py:forecast --out out")

    first = run_with(7)
    assert (first[0], run_with(7)[:2]) == (0, first[:2])
    status, _, err = run_with(20)
    assert (status, "your forecaster has changed" in err) == (2, True)


def test_agents_are_fitted_on_the_forecaster():
    def half(past, periods):
        return [5.0] * periods, 0.0

    plain, halved = (
        benchmark("constant", shop(), episodes=1, forecaster=parts).summary["results"][1]
        for parts in (None, {"shop": half})
    )
    [plain_gain], [halved_gain] = ([each["gain"] for each in row["fitted"].values()] for row in (plain, halved))
    assert halved_gain > plain_gain + 0.2


@pytest.mark.parametrize(("changes", "played"), [({}, 10), ({"periods": 4}, 4)])
def test_after_a_past_the_periods_that_were_set_are_played(changes, played):
    [case] = Design.of([], demand=np.arange(1.0, 41), changes={"past": 30, **changes}).cases
    assert case.episodes[0].demand.ravel().tolist() == list(range(31, 31 + played))
