import codecs
import pickle
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scm_env import InputError, Scenario
from scm_env.scenario.advice import advice
from scm_env.scenario.loading import bundled_names, locate
from support import PAPER, make, play, series

TEXT = locate("paper").read_text("utf-8")
FINAL, RAW, BOUGHT = "company.B.products.final", "company.A.materials.raw", "company.B.materials.intermediate"


@pytest.mark.parametrize("name", bundled_names())
def test_a_bundled_scenario_is_sound_and_survives_plain_data_and_pickling(name):
    scenario = Scenario.load(name)
    assert Scenario(**scenario.to_dict()) == scenario == pickle.loads(pickle.dumps(scenario))
    assert list(advice(scenario)) == []


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({f"{FINAL}.holding_cots": 1}, rf"{FINAL}.holding_cots: unknown key. Did you mean 'holding_cost'"),
        ({"demand.final.sigm": 1}, "demand.final.sigm: unknown key. Did you mean 'sigma'"),
        ({"demand.final.kind": "step"}, "Did you mean 'steps'"),
        ({f"{FINAL}.price": -1}, rf"{FINAL}.price is -1, but must be at least 0"),
        ({f"{FINAL}.price": [1, float("nan")]}, r"price \(entry 2\) is nan"),
        ({f"{FINAL}.price": "10"}, "must be a number, without quotes"),
        ({f"{FINAL}.lot_size": 0}, "lot_size is 0"),
        ({f"{FINAL}.lot_size": None}, "lot_size is missing"),
        ({f"{FINAL}.lot_size": 1e-9, "demand.final.levels": [[1, 1e6]]}, "Use a larger lot"),
        ({f"{FINAL}.initial": 201}, "above capacity"),
        ({f"{FINAL}.recipe": {"intermedate": 1}}, "company.B: .*'intermedate'.* Did you mean 'intermediate'"),
        ({"company.A.materials.final": {"lead_time": 1, "holding_cost": 0}}, "cycle: . buys from . buys from ."),
        ({f"{RAW}.lead_time": 3}, "company.A: horizon .* Set horizon to 4"),
        ({f"{RAW}.price": None}, "bought outside and needs a price"),
        ({f"{RAW}.lead_time_chances": [0.5, 0.4]}, "sum to 0.9"),
        ({"company.B.materials.intermediate.price": 1}, "Remove this price"),
        ({f"{BOUGHT}.order_delay": 2}, r"order_delay \+ lead_time of 'intermediate' \(3\). Set horizon to 4"),
        ({f"{BOUGHT}.order_delay": 0.5}, "order_delay is 0.5, but must be a whole number"),
        ({f"{RAW}.order_delay": 1}, "bought outside.* Add the delay to lead_time"),
        ({f"{RAW}.in_transit": [5]}, 'raw.in_transit .* Add opening = "given"'),
        ({f"{RAW}.usable": [1, 0.5]}, "lowest and then the highest"),
        ({f"{RAW}.outage": {"start": 0.1, "ends": 0.5}}, "outage.ends: unknown key. Did you mean 'end'"),
        ({f"{RAW}.sources": {"spot": {"lead_time": 1}}}, "sources.spot: give either a price"),
        ({f"{RAW}.sources": {"spot": {"lead_time": 1, "prize": 2}}}, "Did you mean 'price'"),
        ({f"{RAW}.sources": {"spot": {"lead_time": 1, "buys": "finale"}}}, "spot.buys: no company makes.*'final'"),
        ({f"{RAW}.sources": {"spot": {"lead_time": 1, "buys": "final"}}}, "has a cycle"),
        ({f"{RAW}.sources": {"spot": {"lead_time": 3, "price": 2}}}, "lead_time of 'raw.spot'"),
        ({f"{RAW}.shelf_life": 0}, "shelf_life is 0"),
        ({f"{RAW}.current_min": 5}, "go together"),
        ({f"{RAW}.order_multiple": 0}, "order_multiple is 0"),
        ({f"{RAW}.order_multiple": 1e-9, f"{RAW}.min_order": 1e6}, "Use a larger order_multiple"),
        ({f"{RAW}.order_multiple": 1e-9, "demand.final.levels": [[1, 1e6]]}, "Use a larger pack"),
        ({f"{FINAL}.initial_backlog": 5}, 'final.initial_backlog .* Add opening = "given"'),
        ({"company.A.products.intermediate.initial_backlog": 5, "opening": "given"}, "'intermediate' has none"),
        ({"company.B.count_lost_sales": True}, "Add lost_sales = true"),
        ({"company.B.node_limit": 0}, "node_limit is 0, but must be at least 1"),
        ({"opening": "give"}, "must be 'planned' or 'given'"),
        ({"company.B.service_level": 1}, "less than 1"),
        ({"company.B.forecast.method": "exponential"}, "needs alpha"),
        ({"company.B.name": "A"}, "two companies are named 'A'"),
        ({"company.C.hours": 1}, "there is no 'C'"),
        ({"demand.final.levels": [[2, 10]]}, "begin at period 1"),
        ({"control": []}, "control is empty"),
        ({"periods": 10**6 + 1}, "the limit is 1,000,000"),
        ({"company.B.horizon": 10**9}, "the limit is 1,000"),
        ({"company.B.forecast.window": 10**9}, "the limit is 10,000"),
        ({"company": [PAPER.to_dict()["company"][0]] * 101}, "the limit is 100"),
    ],
)
def test_a_mistake_names_its_place_and_remedy(changes, message):
    with pytest.raises(InputError, match=message):
        PAPER.with_changes(changes)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("price = 10.0", "price = 10,5", "line 21.*decimals with a point"),
        ('name = "B"', "name = “B”", "straight quotes"),
        ("format = 1", "format = 2", "newer"),
        ("format = 1", "", "format is missing"),
    ],
)
def test_a_mistake_in_a_file_names_the_file(tmp_path, old, new, message):
    (tmp_path / "mine.toml").write_text(TEXT.replace(old, new), "utf-8")
    with pytest.raises(InputError, match=f"mine.toml.*{message}"):
        Scenario.load(tmp_path / "mine.toml")


@pytest.mark.filterwarnings("ignore:.*not UTF-8")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_file_from_a_windows_editor_loads(tmp_path, encoding):
    (tmp_path / "paper.toml").write_bytes(codecs.encode(f"# Café\n{TEXT}".replace("\n", "\r\n"), encoding))
    assert Scenario.load(tmp_path / "paper.toml") == PAPER


@given(
    st.integers(0, len(TEXT)), st.integers(0, 12), st.binary(max_size=3) | st.sampled_from([b"-", b"9e9", b"[", b"0"])
)
@settings(max_examples=300)
@pytest.mark.filterwarnings("ignore:.*is not UTF-8")
def test_a_damaged_file_is_refused_or_plays(tmp_path, at, cut, inserted):
    data = TEXT.encode()
    (tmp_path / "damaged.toml").write_bytes(data[:at] + inserted + data[at + cut :])
    with suppress(InputError):
        assert np.isfinite(play(make(Scenario.load(tmp_path / "damaged.toml", {"periods": 2})), 1.0)[1]).all()


def test_a_demand_file_is_found_beside_the_scenario(tmp_path):
    (tmp_path / "sales.csv").write_text("shop;units\nN;1,5\nS;9\nN;2,5\n")
    (tmp_path / "mine.toml").write_text(TEXT)
    demand = {"kind": "file", "path": "sales.csv", "where": {"shop": "N"}}
    env = make(Scenario.load(tmp_path / "mine.toml", {"demand.final": demand, "periods": 2}))
    play(env, 1.0)
    assert series(env, "B", "final", "demand").tolist() == [1.5, 2.5]
    with pytest.raises(InputError, match="Set periods to 2"):
        Scenario.load(tmp_path / "mine.toml", {"demand.final": demand})


def test_a_change_makes_a_copy_and_a_scenario_is_frozen():
    assert PAPER.with_changes({"company.A.hours": 10}).company[1].hours == (10,)
    assert PAPER.company[1].hours == (8,)
    with pytest.raises(ValueError, match="frozen"):
        PAPER.periods = 3
    with pytest.raises(TypeError, match="frozen"):
        PAPER.company[0].materials.clear()


def test_a_pydantic_copy_is_validated_and_equal_scenarios_hash_alike():
    with pytest.raises(ValueError, match="horizon"):
        PAPER.company[0].model_copy(update={"horizon": 1})
    assert len({PAPER, Scenario.load("paper"), PAPER.model_copy(update={"periods": 3})}) == 2
