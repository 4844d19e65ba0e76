import json
import zipfile
from pathlib import Path

import pytest

from scm_bench import assert_no_regression, benchmark, load, save_baseline
from scm_bench.cli.options import varied
from scm_bench.design.settings import Design
from scm_env import InputError, Scenario
from support import PAPER, ROOT, make, play, shop

HOLDING = "company.*.materials.*.holding_cost"


def test_a_star_stands_for_every_company_or_item():
    changed = PAPER.with_changes({"company.*.hours": 11, HOLDING: 0.25})
    assert {company.hours for company in changed.company} == {(11.0,)}
    assert {each.holding_cost for company in changed.company for each in company.materials.values()} == {(0.25,)}


def test_a_star_passes_over_members_without_the_table_and_a_name_of_its_own_wins():
    [material] = PAPER.company[0].materials
    changed = PAPER.with_changes({f"company.*.materials.{material}.holding_cost": 9})
    assert (changed.company[0].materials[material].holding_cost, changed.company[1]) == ((9.0,), PAPER.company[1])
    starred = PAPER.with_changes({"company.B.name": "*"}).with_changes({"company.*.hours": 3})
    assert [company.hours for company in starred.company] == [(3.0,), PAPER.company[1].hours]
    with pytest.raises(InputError, match="Did you mean 'materials'"):
        PAPER.with_changes({"company.*.material.*.holding_cost": 1})


def test_each_variant_is_its_own_run_on_the_same_demand_and_is_paired_with_the_first():
    results = benchmark([], episodes=3, vary={"company.*.service_level": [0.9, 0.98], HOLDING: [0.1, 0.3]})
    rows = results.summary["results"]
    assert [tuple(row["varied"].values()) for row in rows] == [(0.9, 0.1), (0.9, 0.3), (0.98, 0.1), (0.98, 0.3)]
    means = [
        sum(play(make(PAPER.with_changes(row["varied"])), 1.0, seed)[1].sum() for seed in range(3)) / 3 for row in rows
    ]
    assert [row["vs_first"]["mean"] for row in rows] == pytest.approx([mean - means[0] for mean in means])
    assert rows[0]["vs_first"]["ci95"] == [0, 0]
    assert rows[3]["scenario"] == "paper (service_level=0.98, holding_cost=0.3)"


def test_each_variant_is_fitted_anew_and_a_longer_lead_time_lengthens_the_horizon():
    results = benchmark(
        "base-stock", shop({"periods": 20}), episodes=1, vary={"company.*.materials.*.lead_time": [1, 5]}
    )
    levels = [row["fitted"]["shop.part"]["S"] for row in results.summary["results"] if row["agent"] == "base-stock"]
    assert levels == pytest.approx([10, 50], abs=1)
    assert "The horizon differs from the first variant's: shop has 6, not 3" in str(results)


def test_the_command_draws_a_sweep_and_its_results_and_baseline_open_again(cli):
    line = "bench --agent no-control --episodes 2 --vary company.A.materials.*.capacity=500,inf"
    line += " --vary lost_sales=false,true"
    status, out, _ = cli(f"{line} --out out --save-baseline baseline.json")
    assert (status, "vs first" in out, out.strip() in str(load("out"))) == (0, True, True)
    json.loads(Path("out/results.json").read_text(), parse_constant=pytest.fail)
    assert Path("out/report.html").read_text("utf-8").count("against company.A.materials.*.capacity") == 2 * 3
    assert cli("bench --check baseline.json")[1].count(" +0.00% ") == 4


def test_values_may_be_words_or_lists():
    given = ["a=oldest, newest", "b=[1, 2],[3]", 'c="x,y",2']
    assert varied(given) == {"a": ["oldest", "newest"], "b": [[1, 2], [3]], "c": ["x,y", 2]}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"vary": {"company.A.hours": 8}}, "a list of values"),
        ({"vary": {"company.A.hours": [8, 8.0]}}, "twice"),
        ({"vary": {"periods": [8, 9]}}, "different periods"),
        ({"vary": {"company.A.hours": [8]}, "changes": {"company.A.hours": 9}}, "also set"),
        ({"vary": {"company.A.hours": range(40), "company.B.hours": range(40)}}, "1,600 variants"),
        ({"vary": ["company.A.hours"]}, "a dict"),
        ({"randomize": {"company.A.hours": (9, 8)}}, "go upwards"),
    ],
)
def test_bad_values_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        benchmark([], **arguments)


def test_every_variant_of_a_published_problem_is_measured_alike():
    scenario = Scenario.load("zipkin-poisson-p4-L2")
    results = benchmark([], scenario, episodes=1, vary={"demand.item.mean": [5.0, 6.0]})
    assert results.summary["published"] == []


def test_randomized_episodes_are_the_environments_and_a_baseline_keeps_the_ranges(tmp_path):
    ranges = {HOLDING: (0.1, 0.9), "demand.final.sigma": (1, 4)}
    results = benchmark([], episodes=3, randomize=ranges)
    expected = [play(make(randomize=ranges), 1.0, seed)[1].sum() for seed in range(3)]
    assert results.episodes["profit"].tolist() == pytest.approx(expected)
    save_baseline(results, tmp_path / "baseline.json", tolerance=0)
    assert_no_regression(tmp_path / "baseline.json")


def test_a_stored_sweep_of_an_assortment_opens_whole_and_its_baseline_holds(cli):
    with zipfile.ZipFile(ROOT / "tests" / "stored" / "sweep-0.3.0.zip") as archive:
        archive.extractall()
    results = load("sweep")
    totals = results.items.groupby(["scenario", "agent"], sort=False)["profit"].sum()
    assert totals.tolist() == pytest.approx([row["profit"]["mean"] for row in results.summary["results"]])
    assert (len(results.items), "-396.0 [-643.0, -149.0]" in str(results)) == (120, True)
    status, out, _ = cli("bench --check sweep.json --tolerance 1e-9")
    assert (status, out.count(" +0.00% ")) == (0, 4)


def test_a_change_that_does_not_reach_an_agent_is_not_shown_as_free():
    item = {"price": 5, "purchase_price": 2, "holding_cost": 0.1, "shortage_cost": 1, "lead_time": 2}
    demand, company = {"tea": {"kind": "poisson", "mean": 9}}, {"name": "shop", "stocks": {"tea": item}}
    scenario = Scenario(periods=20, control=["shop"], demand=demand, company=[company])
    vary = {"company.shop.service_level": [0.6, 0.99]}
    results = benchmark(["base-stock"], scenario, episodes=2, jobs=1, ceilings=False, vary=vary)
    [note] = (row["note"] for row in results.summary["notes"] if "exactly the same" in row["note"])
    assert note.startswith("'base-stock' earned")
    assert "vary shortage_cost" in note


def test_one_companys_horizon_may_be_set_while_anothers_is_lengthened():
    design = Design.of([], vary={"company.A.materials.raw.lead_time": [1, 5]}, changes={"company.B.horizon": 2})
    horizons = [{company.name: company.horizon for company in case.scenario.company} for case in design.cases]
    assert horizons == [{"A": 3, "B": 2}, {"A": 6, "B": 2}]
