"""`plan` on the lists that people keep. The shop sells a steady 10 of each item a week."""

import csv
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import scm_agents
from scm_agents.fitting.recent import BY_PERIOD
from scm_bench import plan
from scm_bench.ordering.calendar import as_date, coming_starts
from scm_env import Scenario
from scm_env.errors import InputError
from scm_env.scenario.company import Company, Material, Product
from support import company, product

pytestmark = pytest.mark.filterwarnings("error:(?!In .*, company)::scm_bench")
TODAY = "2025-03-03"  # a Monday, on which period 1 begins
NONE = pd.DataFrame(columns=["item", "quantity", "due"])


def shop(names=("Tea", "Jam"), **changes):
    """Each item is ordered up to 60 at or below 30, and is there for period 3."""
    item = {"price": 5.0, "purchase_price": 3.0, "holding_cost": 0.1, "shortage_cost": 1.0, "lead_time": 3}
    item |= {"current_min": 30.0, "current_max": 60.0} | changes
    return Scenario(
        past=4,
        control=["shop"],
        dates=[str(day.date()) for day in pd.date_range(end="2025-02-24", periods=8, freq="7D")],
        demand={name: {"kind": "series", "values": [10.0] * 8} for name in names},
        company=[{"name": "shop", "stocks": dict.fromkeys(names, item)}],
    )


def stock(**on_hand):
    return pd.DataFrame({"item": list(on_hand), "on_hand": list(on_hand.values())})


def ordered(*rows, more=()):
    return pd.DataFrame(rows, columns=["item", "quantity", "due", *more])


def lines(scenario=None, on_hand=None, open_orders=NONE, agent="current", **options):
    on_hand = stock(Tea=25, Jam=25) if on_hand is None else on_hand
    return plan(scenario or shop(), agent, on_hand, open_orders, **{"today": TODAY} | options).orders.set_index("item")


def test_a_line_has_its_order_and_its_reason_and_what_runs_out_is_first():
    scenario = shop(["Tea", "Jam", "Oil"], order_multiple=12.0, supplier="Acme")
    orders = lines(scenario, stock(Tea=50, Jam=25, Oil=12), ordered(("Oil", 6, "2025-03-12")))
    assert list(orders.index) == ["Oil", "Jam", "Tea"]
    assert orders.loc["Oil"].to_dict() == {
        "company": "shop", "source": "", "supplier": "Acme", "quantity": 48, "due": pd.Timestamp("2025-03-17"),
        "runs_out": pd.Timestamp("2025-03-10"), "on_hand": 12, "on_order": 6, "overdue": 0, "position": 18,
        "forecast": 30, "reorder_point": 30, "level": 60,
    }  # fmt: skip
    assert orders["quantity"].tolist() == [48, 36, 0]
    assert orders["runs_out"].isna().tolist() == [False, True, True]


def test_a_users_agent_orders_within_the_limit_and_gives_its_own_reasons():
    class Mine:
        action = "order"

        def __call__(self, observation):
            return [17.0, 3.0]

        def reasons(self):
            return {"mood": ["keen", "shy"], "quantity": [17, 3]}

    orders = lines(shop(max_order=15.0, min_order=5.0), agent=Mine)
    assert orders[["quantity", "mood", "agent_quantity"]].to_numpy().tolist() == [[15, "keen", 17], [5, "shy", 3]]


def test_a_team_plans_too():
    orders = lines(agent=scm_agents.Team({"shop": lambda observation: [4.0, 9.0]}, "order"))
    assert orders["quantity"].to_dict() == {"Tea": 4, "Jam": 9}


@pytest.mark.parametrize(
    ("on_hand", "open_orders", "message"),
    [
        (stock(Tea=1, Jamm=2), NONE, "no row for 'Jam'.* has 'Jamm'"),
        (stock(Tea=1, Jam=2, TEA=3), NONE, "'Tea' more than once, as in row 1 and row 3"),
        (stock(Tea=1, Jam=None), NONE, "row 2: on_hand of 'Jam' is empty"),
        (stock(Tea=1, Jam="lots"), NONE, "row 2: on_hand is 'lots'"),
        (stock(Tea=1, Jam=np.inf), NONE, "row 2: on_hand is 'inf'"),
        (stock(Tea=1, Jam=-2).assign(backlog=2), NONE, "on_hand of 'Jam' is -2"),
        (stock(Tea=1, Jam=2).assign(backlogg=2), NONE, "Did you mean 'backlog'"),
        (stock(Tea=1, Jam=2).assign(qty=2), NONE, "'on_hand', 'qty' could be on_hand"),
        (stock(Tea=1, Jam=2).assign(expires=[3, "soon"]), NONE, "row 2: expires is 'soon'"),
        (stock(Tea=1, Jam=2).assign(at_dock=[0, -1]), NONE, "row 2: at_dock of 'Jam' is -1"),
        (stock(Tea=1, Jam=2).assign(lost=[0, 1]), NONE, "row 2: lost is 1, but 'Jam' loses no sales"),
        (stock(Tea=1, Jam=2).assign(expired=[0, 1]), NONE, "row 2: expired is 1, but 'Jam' has no shelf_life"),
        (stock(Tea=1, Jam=2).assign(down=["no", "yes"]), NONE, "row 2: down is 'yes', but 'Jam' has no such source"),
        (None, ordered(("Jamm", 5, 1)), "buys nothing called 'Jamm'. Did you mean 'Jam'"),
        (None, ordered(("Jam", -5, 1)), "quantity of 'Jam' is -5"),
        (None, ordered(("Jam", 5, None)), "due of 'Jam' is empty"),
        (None, ordered(("Jam", 5, "soon")), "row 1: due is 'soon'"),
        (None, ordered(("Jam", 5, "10.3")), "row 1: due is '10.3'"),
        (None, ordered(("Jam", 5, "04/03/2025")), "may be 2025-03-04 or 2025-04-03"),
        (None, ordered(("Jam", 5, "2205-03-04")), "2205-03-04 is over 999 periods away"),
        (None, NONE.drop(columns="due"), "needs a column called 'due'"),
        (None, [("Jam", 5, 1)], "path or a DataFrame, not a list"),
    ],
)
def test_a_faulty_list_is_refused_by_name(on_hand, open_orders, message):
    with pytest.raises(InputError, match=message):
        lines(None, on_hand, open_orders)


@pytest.mark.parametrize(
    ("arguments", "message", "quantity"),
    [
        ({"on_hand": stock(Jam=25), "missing": "zero"}, "no row for 'Tea', which count as having no stock", 60),
        ({"on_hand": stock(Tea=25, Jam=1, Oil=1), "open_orders": ordered(("Oil", 5, 1))}, "has 'Oil'", 35),
        ({"on_hand": stock(Tea=-5, Jam=1)}, "negative stock of 'Tea'", 65),
        ({"open_orders": ordered(("Tea", 2, "2025-03-02"))}, r"Overdue.*Tea \(2, due 2025-03-02\)", 33),
        ({"open_orders": ordered(("Tea", 2, "2025-03-04")), "today": "2025-03-05"}, "Overdue.*Tea", 33),
        ({"open_orders": ordered(("Tea", 2, 0))}, r"Overdue.*Tea \(2, due in period 0\)", 33),
        ({"open_orders": ordered(("Tea", 2, 2), ("Tea", 2, 2))}, "'Tea' is listed twice", 31),
        ({"open_orders": ordered(("Tea", 2, 2, 1), more=["Qty received"])}, "'Qty received' is not read", 33),
        ({"open_orders": None}, "nothing counts as on order", 35),
        ({"today": "2025-03-26"}, r"sales end on 2025-03-02, 3 period\(s\) before today", 35),
        ({"today": "2025-02-26"}, "runs until 2025-03-02", 35),
        ({"scenario": shop(shelf_life=9)}, "stock of 'Tea', 'Jam' counts as new", 35),
        ({"on_hand": stock(Tea=25, Jam=1).assign(expires=[9, None])}, "'Tea' counts as keeping for ever", 35),
        ({"on_hand": stock(Tea=25, Jam=1).assign(expires=["2025-03-02", None])}, r"Left out.*Tea \(25\)", 60),
        ({"scenario": shop(outage={"start": 1.0, "end": 0.0})}, "source of 'Tea', 'Jam' counts as up", 35),
    ],
)
def test_a_doubt_is_named(arguments, message, quantity):
    with pytest.warns(UserWarning, match=message):
        assert lines(**arguments).loc["Tea", "quantity"] == quantity


@pytest.mark.parametrize(
    ("due", "other", "dayfirst"),
    [
        *((due, 1, None) for due in (2, "2025-03-10", "2025-03-16 23:59", "10 Mar 2025", "March 10, 25", "2025-W11")),
        *((due, 1, None) for due in (pd.Timestamp("2025-03-11"), "45726", "20250310", "14.3.25")),
        ("10/03/2025", "14/03/2025", None),
        ("03/10/2025", "03/14/2025", None),
        ("10/03/2025", "2025-03-14", True),
        ("03/10/25", "2025-03-14", False),
    ],
)
def test_an_order_counts_in_the_period_of_its_date(due, other, dayfirst):
    """Tea runs out in period 1 unless its order is there by then, and Jam in period 2."""
    open_orders = ordered(("Tea", 50, due), ("Jam", 50, due), ("Jam", 1, other))
    orders = lines(None, stock(Tea=5, Jam=10), open_orders, dayfirst=dayfirst)
    assert orders["runs_out"].dropna().to_dict() == {"Tea": pd.Timestamp(TODAY)}


@pytest.mark.parametrize(
    ("dates", "expected"),
    [
        (["2024-11-01", "2024-12-01", "2025-01-01"], ["2025-02-01", "2025-03-01"]),
        (["2024-11-30", "2024-12-31", "2025-01-31"], ["2025-02-01", "2025-03-01"]),
        (["2024-07-01", "2024-10-01"], ["2025-01-01", "2025-04-01"]),
        (["2025-01-27", "2025-02-03"], ["2025-02-10", "2025-02-17"]),
        (["2025-01-30", "2025-01-31"], ["2025-02-01", "2025-02-02"]),
        (pd.bdate_range("2025-02-17", "2025-02-27").astype(str).tolist(), ["2025-02-28", "2025-03-03"]),
        (["2025-01-01T22:00:00", "2025-01-01T23:00:00"], ["2025-01-02", "2025-01-02T01:00"]),
        (["2024-01-01", "2024-01-29", "2024-02-26", "2024-04-01", "2024-04-29", "2024-05-27", "2024-07-01"],
         ["2024-07-29", "2024-08-26"]),
    ],
)  # fmt: skip
def test_the_calendar_goes_on(dates, expected):
    assert list(map(as_date, coming_starts(dates)[:2])) == expected


def test_weeks_may_be_dated_by_their_last_day():
    sundays = [str(day.date()) for day in pd.date_range(end="2025-03-02", periods=8, freq="7D")]
    scenario = shop().with_changes({"dates": sundays})
    with pytest.warns(UserWarning, match="--period-ends"):
        lines(scenario)
    assert lines(scenario, period_ends=True).equals(lines())


def test_without_a_calendar_periods_are_numbers():
    assert coming_starts(["2025-01-01", "2025-01-04", "2025-01-20"]) is None
    undated = shop().with_changes({"dates": None})
    assert lines(undated, stock(Tea=15, Jam=99)).loc["Tea", ["due", "runs_out"]].tolist() == [3, 2]
    with pytest.raises(InputError, match="Give a period"):
        lines(undated, None, ordered(("Tea", 1, TODAY)))


def test_seasons_and_lists_by_period_keep_their_calendar():
    """Four periods have been recorded since period 1, so the coming ones are the fifth to the seventh."""
    assert lines(shop(expected_demand=[0.0] * 4 + [1.0, 2.0, 4.0]))["forecast"].tolist() == [7, 7]
    seasonal = shop(season=[1.0] * 4 + [2.0, 1.0, 1.0] + [1.0] * 9)
    assert lines(seasonal)["forecast"].tolist() == [40, 40]


@pytest.mark.parametrize(("limits", "quantity"), [([9.0] * 4 + [20.0], 9), ([9.0] * 3 + [20.0, 0.0], 20)])
def test_todays_order_has_the_limit_of_the_last_recorded_period(limits, quantity):
    assert lines(shop(max_order=limits))["quantity"].tolist() == [quantity] * 2


def test_stock_that_expires_before_it_can_be_sold_is_ordered_again():
    """Both items have 40. Of the tea's, 30 last only for period 1, in which 10 are sold."""
    on_hand = pd.DataFrame({"item": ["Tea", "Tea", "Jam"], "on_hand": [30, 10, 40], "expires": [1, 9, 9]})
    orders = lines(shop(shelf_life=9), on_hand, agent=scm_agents.ProjectedStock(0.3, 0.0))
    assert orders["projected"].to_dict() == {"Tea": 0, "Jam": 20}
    assert orders["quantity"].to_dict() == {"Tea": 10, "Jam": 0}


def test_a_gain_on_perishable_stock_comes_with_a_note():
    on_hand = stock(Tea=25, Jam=25).assign(expires=9, expired=0)
    [note] = plan(shop(shelf_life=9), "no-control", on_hand, NONE, today=TODAY).notes
    assert "perishable units that are left" in note


@pytest.mark.parametrize("counted", [{"on_hand": 25}, {"on_hand": 15, "at_dock": 10}])
def test_what_waits_at_the_dock_has_lost_its_unusable_share_already(counted):
    on_hand = pd.DataFrame({"item": ["Tea", "Jam"], **counted})
    orders = lines(shop(capacity=20.0, usable=[0.5, 0.5]), on_hand, agent=scm_agents.ProjectedStock(0.3, 0.0))
    assert orders.loc["Tea", ["on_hand", "position", "projected", "quantity"]].tolist() == [25, 25, 5, 10]


def test_every_list_by_period_moves_on():
    def is_by_period(field):
        return "PlainSerializer" in repr((field.annotation, field.metadata)) and "tuple" in repr(field.annotation)

    fields = Company.model_fields | Product.model_fields | Material.model_fields
    assert {key for key, field in fields.items() if is_by_period(field)} == set(BY_PERIOD)


def test_an_open_order_names_its_source_and_stock_beyond_the_capacity_counts():
    scenario = shop(capacity=20.0, sources={"air": {"price": 4.0, "lead_time": 1, "supplier": "Swift"}})
    open_orders = ordered(("Tea", 2, 0, "swift"), ("Tea", 1, 9, "Gone Ltd"), ("Jam.air", 4, 0, ""), more=["supplier"])
    with pytest.warns(UserWarning, match="Overdue"):
        orders = lines(scenario, None, open_orders).set_index("source", append=True)
    assert orders["overdue"].to_dict() == {("Tea", ""): 0, ("Tea", "air"): 2, ("Jam", ""): 0, ("Jam", "air"): 4}
    assert orders["quantity"].to_dict() == {("Tea", ""): 32, ("Tea", "air"): 0, ("Jam", ""): 31, ("Jam", "air"): 0}


def test_a_chain_names_its_companies():
    outside = {"raw": {"price": 1.0, "lead_time": 2, "holding_cost": 0.1}}
    seller = company("A", {"part": product({"raw": 1.0})}, outside)
    buyer = company("B", {"good": product({"part": 2.0})}, {"part": {"lead_time": 1, "holding_cost": 0.1}})
    demand = {"good": {"kind": "series", "values": [10.0] * 3}}
    scenario = Scenario(periods=3, control=["A"], demand=demand, company=[seller, buyer])
    on_hand = pd.DataFrame({"item": ["good", "part", "part", "raw"], "on_hand": [0, 20, 0, 20]})
    with pytest.raises(InputError, match="'part' of 'A' or 'part' of 'B'"):
        plan(scenario, "no-control", on_hand, NONE)
    on_hand["company"] = ["B", "B", "A", "A"]
    with pytest.raises(InputError, match="debts between companies"):
        plan(scenario, "no-control", on_hand.assign(backlog=[0, 0, 5, 0]), NONE)
    result = plan(scenario, "no-control", on_hand, NONE)
    orders = result.orders[["company", "item", "supplier", "quantity", "due"]]
    assert orders.to_numpy().tolist() == [["B", "part", "A", 20, 2], ["A", "raw", "", 20, 2]]
    assert result.production.query("period == 1")["quantity"].tolist() == [10, 20]
    with pytest.warns(UserWarning, match="'part' count as shipped"):
        plan(scenario, "no-control", on_hand, ordered(("part", 5, 1)))


def test_a_store_in_front_of_a_plant_needs_no_column_of_companies():
    outside = {"raw": {"price": 1.0, "lead_time": 1, "holding_cost": 0.1}}
    plant = company("plant", {"Tea made": product({"raw": 1.0})}, outside)
    tea = {"buys": "Tea made", "price": 20.0, "holding_cost": 0.1, "shortage_cost": 1.0, "lead_time": 1}
    scenario = shop(["Tea"]).with_changes({"company": [{"name": "shop", "stocks": {"Tea": tea}}, plant]})
    orders = lines(scenario, stock(Tea=25, raw=7, **{"Tea made": 3}), agent="no-control")
    assert orders["position"].to_dict() == {"Tea": 25, "raw": 10}


def test_demand_that_is_not_recorded_is_refused():
    with pytest.raises(InputError, match="'final' is not recorded"):
        plan("paper")


def test_the_csv_keeps_its_text_and_serves_as_next_weeks_open_orders(cli):
    names = ["=1+1", "007", "4006381333931", "3/12", "Thé, vert"]
    items = "".join(
        f'[company.stocks."{name}"]\nprice = 5\npurchase_price = 3\nholding_cost = 0.1\nshortage_cost = 1\n'
        f'lead_time = 2\ncurrent_min = 30\ncurrent_max = 60\n[demand."{name}"]\nkind = "series"\nvalues = [10, 10]\n'
        for name in names
    )
    Path("shop.toml").write_text(
        f'format = 1\npast = 1\ncontrol = ["shop"]\n[[company]]\nname = "shop"\n{items}', "utf-8"
    )
    rows = "".join(f"{name};20,5;A1\r\n" for name in names)
    Path("stock.csv").write_text(f"Stock report\r\nSKU;On hand;Bin\r\n{rows}Total;102,5;\r\n", "utf-16", newline="")
    Path("none.csv").write_text("item,quantity,due\n")
    command = "plan --scenario shop.toml --agent current --stock stock.csv --open-orders"

    status, out, err = cli(f"{command} none.csv --out orders.csv")
    assert (status, "orders 5 of 5 lines" in out, "Warning" in err) == (0, True, False), err
    with open("orders.csv", encoding="utf-8", newline="") as file:
        header, *written = csv.reader(file)
    assert header[:2] == ["\ufeffcompany", "item"]
    assert [row[1] for row in written] == ["'=1+1", "'007", "'4006381333931", "'3/12", "Thé, vert"]
    assert [row[4:6] for row in written] == [["39.5", "2"]] * 5

    orders = json.loads(cli(f"{command} orders.csv --json")[1])["orders"]
    assert [(row["item"], row["on_order"], row["quantity"]) for row in orders] == [(name, 39.5, 0) for name in names]
    for lists in ("none.csv --out stock.csv", "none.csv --out shop.toml", "orders.csv --out orders.csv"):
        before = Path(lists.split()[-1]).read_bytes()
        assert cli(f"{command} {lists}")[0] == 2
        assert Path(lists.split()[-1]).read_bytes() == before
    Path("mine.py").write_text("def broken(observation):\n    return 1 / 0\n")
    status, _, err = cli(f"{command} none.csv --agent mine.py:broken")
    assert (status, "ZeroDivisionError" in err) == (1, True)
