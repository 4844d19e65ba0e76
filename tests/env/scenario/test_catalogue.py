import numpy as np
import pytest
from scipy.stats import gamma

from scm_env import InputError, Scenario
from scm_env.scenario.catalogue import CLASSICS, is_bundled, members, published


@pytest.mark.parametrize(
    ("family", "count"),
    [("zipkin", 56), ("zheng-federgruen", 24), ("shang-song", 4), ("boettcher", 34), ("de-moor", 32)],
)
def test_every_member_of_a_family_loads_as_its_own_problem(family, count):
    scenarios = [Scenario.load(name) for name in members(family)]
    assert [scenario.name for scenario in scenarios] == members(family)
    assert len({(scenario.demand, scenario.company) for scenario in scenarios}) == count
    assert Scenario.load(family) == scenarios[0]


def test_a_member_has_its_own_parameters_and_cost():
    scenario = Scenario.load("zipkin-geometric-p19-L4")
    [store], figures = scenario.company, published(scenario)
    assert (scenario.demand["item"].kind, store.products["item"].shortage_cost) == ("geometric", (19,))
    assert store.materials["item-supply"].lead_time == 5
    assert (figures.cost, figures.standing, figures.long_run, figures.parameters["level"]) == (
        22.95,
        "optimum",
        True,
        38,
    )
    assert published(Scenario.load("zipkin-poisson-p4-L10")).standing == "best known"
    assert published(Scenario.load("shang-song-2")).cost == 20.008
    assert published(Scenario.load("de-moor-m2-L1-newest-w7")).cost == pytest.approx(1553 / 97.448)


def test_the_perishable_problems_demand_is_a_rounded_gamma_variable():
    demand = Scenario.load("de-moor").demand["item"]
    chances = np.diff(gamma(4).cdf(np.array(demand.values) + 0.5), prepend=0)
    np.testing.assert_allclose(demand.chances, chances, atol=1e-7)


@pytest.mark.parametrize("name", CLASSICS)
def test_a_classic_has_a_source_and_a_cost(name):
    figures = published(Scenario.load(name))
    assert all([is_bundled(name), figures.source, figures.cost > 0])


@pytest.mark.parametrize(
    ("name", "changes", "keeps"),
    [
        ("bijvank", {"periods": 5000}, True),
        ("bijvank", {"periods": 100}, False),
        ("bijvank", {"demand.item.mean": 6}, False),
        ("beer-game", {"control": ["factory"]}, True),
        ("beer-game", {"periods": 50}, False),
        ("paper", {}, False),
        ("paper", {"name": "bijvank"}, False),
    ],
)
def test_only_the_published_problem_has_the_published_cost(name, changes, keeps):
    assert (published(Scenario.load(name, changes)) is not None) == keeps


def test_an_unknown_member_is_refused_with_a_near_one():
    with pytest.raises(InputError, match="Did you mean 'zipkin-poisson-p4-L2'"):
        Scenario.load("zipkin-poison-p4-L2")


def test_a_member_written_out_is_the_same_scenario(cli):
    assert cli("scenario shang-song-3 --out shang-song-3.toml")[0] == 0
    assert Scenario.load("shang-song-3.toml") == Scenario.load("shang-song-3")
