import pytest

from scm_env import InputError, Scenario
from scm_env.planning.eligibility import obstacle
from support import PAPER, make, play, series

BREAD = {"price": 3, "purchase_price": 1, "holding_cost": 0.1, "shortage_cost": 2, "lead_time": 1}


def bakery(changes=None):
    data = {
        "periods": 3,
        "control": ["shop"],
        "demand": {"bread": {"kind": "series", "values": [4, 9, 2], "start": 0}},
        "company": [{"name": "shop", "stocks": {"bread": BREAD}}],
    }
    return Scenario.load(data, changes)


def test_a_shop_sells_what_it_has_and_pays_for_what_it_holds_and_owes():
    env = make(bakery(), action="order")
    _, rewards = play(env, 6.0)
    assert series(env, "shop", "bread", "shipped").tolist() == [4, 8, 3]
    assert rewards == pytest.approx([12 - 6 - 0.2, 24 - 6 - 2, 9 - 6 - 0.3])


def test_a_shop_is_an_ordinary_company_on_the_shortcut():
    scenario = bakery()
    assert obstacle(scenario, scenario.company[0]) is None
    assert Scenario(**scenario.to_dict()) == scenario
    assert (scenario.company[0].only_stocks, PAPER.company[0].only_stocks) == (True, False)


def test_a_shop_holds_no_more_than_its_capacity_and_sells_in_its_unit():
    changes = {"capacity": 5, "unit": 0.5}
    changes = {f"company.shop.stocks.bread.{key}": value for key, value in changes.items()}
    env = make(bakery(changes | {"demand.bread.values": [0.5, 9, 0]}), action="order")
    play(env, 20.0)
    assert series(env, "shop", "bread", "shipped")[:2].tolist() == [0.5, 5]


def test_a_shop_buys_from_a_maker():
    shelf = {key: value for key, value in BREAD.items() if key != "purchase_price"} | {"buys": "final"}
    data = PAPER.to_dict() | {"demand": {"boxed": {"kind": "normal", "mean": 10, "sigma": 0}}}
    data["company"].append({"name": "shop", "service_level": 0.5, "stocks": {"boxed": shelf}})
    env = make(Scenario(**data))
    play(env, 1.0)
    assert env.ledger().query("company == 'shop'")["profit"].tolist() == pytest.approx([10 * (3 - 10)] * 30)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("stocks.bread.holding_cots", 1, "company.shop.stocks.bread.holding_cots: unknown key.*'holding_cost'"),
        ("stocks.bread.price", None, "company.shop.stocks.bread.price is missing"),
        ("stocks.bread.lead_time", 0, "company.shop.stocks.bread.lead_time is 0"),
        ("stocks.bread.purchase_price", None, "company.shop.stocks.bread has no source"),
        ("stocks.bread.buys", "loaf", "Remove purchase_price"),
        ("stocks.bread.buys", "bread", "already has an item called 'bread'"),
        ("stocks.bread", BREAD | {"purchase_price": None, "buys": "loaf"}, "no company makes 'loaf'"),
        ("stocks", {}, "company.shop.stocks is empty"),
        ("stocks", 3, "company.shop.stocks is 3, but must be a table"),
        ("hours", 8, "makes nothing. Remove hours"),
        ("stock", {}, "Did you mean 'stocks'"),
    ],
)
def test_a_mistake_in_a_shop_names_its_place(key, value, message):
    with pytest.raises(InputError, match=message):
        bakery({f"company.shop.{key}": value})


def _tea_and_jam(**tea):
    item = {"price": 5, "purchase_price": 2, "holding_cost": 0.1, "shortage_cost": 1, "lead_time": 1}
    sold = {"kind": "series", "values": [0, 0, 3]}
    demand = {"tea": sold | tea, "jam": sold | {"out_of_stock": [1]}}
    stocks = dict.fromkeys(demand, item)
    return {"past": 2, "control": ["shop"], "demand": demand, "company": [{"name": "shop", "stocks": stocks}]}


def test_an_item_that_was_never_in_stock_in_the_past_gets_a_note():
    [note] = Scenario(**_tea_and_jam(out_of_stock=[1, 2])).notes
    assert note.startswith("'tea' had no stock in any period of the past")


def test_a_path_that_mixes_up_stocks_and_materials_is_told_the_remedy():
    with pytest.raises(InputError, match=r"pass over 'shop'.* as in company\.\*\.stocks"):
        Scenario.load(_tea_and_jam(), {"company.*.materials.*.lead_time": 2})
    with pytest.raises(InputError, match="Write products or materials"):
        Scenario(**_tea_and_jam()).with_changes({"company.*.stocks.*.lead_time": 2})
