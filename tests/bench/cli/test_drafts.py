"""`scm-env scenario --products`."""

import json
from pathlib import Path

import gymnasium as gym
import pandas as pd
import pytest

from scm_env import Scenario
from support import ROOT

SALES = "Month,SKU,Qty\n" + "".join(
    f"2024-0{m},{sku},{q * m}\n" for m in (1, 2, 3) for sku, q in (("a", 1), ("B é", 9), ("Z", 5))
)
RECIPES = "product,material,quantity,price,lead_time,order_multiple\nA,wood,2,3,2,10\nB é,Wood,1,,,\nB é,glue,0.5,8,,\n"
BILL = "product,material,quantity,price\n"
WEEKS = "Date,A\n" + "".join(f"{day.date()},10\n" for day in pd.date_range("2024-01-01", periods=16, freq="7D"))
SHARED = ROOT.parent / "shared"
EXPORTS = SHARED / "exports"


@pytest.fixture
def make_plant(cli):
    def run(products, flags="", recipes=None, sales=SALES):
        for name, text in (("products", products), ("sales", sales), ("recipes", recipes)):
            Path(f"{name}.csv").write_text(text or "", "utf-8")
        Path("plans").mkdir()
        flags += " --recipes recipes.csv" * bool(recipes) + " --by SKU" * ("SKU" in sales)
        status, _, err = cli(f"scenario --products products.csv --demand sales.csv --out plans/plant.toml {flags}")
        assert Path("plans/plant.toml").exists() == (status == 0)
        return Scenario.load("plans/plant.toml") if status == 0 else None, err

    return run


def test_a_plant_has_the_tables_numbers_and_names_what_is_in_one_file_only(make_plant):
    table = (
        "Product;Price;Lot size;Job hours;Material price;lead_time;setup_cost;min_order;in_transit_2;Colour\n"
        "A;12,5;4;0,5;3;2;1;20;7;red\nB é;20;1;1;6;1;;;;blue\nC;1;1;1;1;1;;;;green\n"
    )
    scenario, err = make_plant(table, "--hours 40")
    [plant] = scenario.company
    a, material = plant.products["A"], plant.materials["A material"]
    assert (a.price, a.lot_size, a.job_hours, a.setup_cost, plant.hours) == ((12.5,), (4,), (0.5,), (1,), (40,))
    assert (material.price, material.lead_time, material.min_order, material.in_transit) == ((3,), 2, 20, (0, 7))
    assert (plant.materials["B é material"].in_transit, "Assumed that nothing is under way" in err) == ((0,), True)
    assert {name: model.values for name, model in scenario.demand.items()} == {"A": (1, 2, 3), "B é": (9, 18, 27)}
    assert (scenario.opening, scenario.past, scenario.periods, scenario.cycle) == ("given", 1, 2, 12)
    for words in ("but not in sales.csv: 'C'", "but not in products.csv: 'Z'", "ignored the column(s) 'Colour'"):
        assert words in err


def test_every_default_is_said_and_marked(make_plant):
    scenario, err = make_plant("product,price,material_price\nA,10,4.8\n")
    a = scenario.company[0].products["A"]
    assert (a.holding_cost, a.shortage_cost) == ((0.1,), (2,))  # 25% of 4.8 over 12 months, and 20% of 10
    assert Path("plans/plant.toml").read_text().count("ASSUMED: ") == err.count("Assumed that") == 7


def test_recipes_share_their_materials(make_plant):
    [plant] = make_plant("product,price\nA,10\nB é,20\n", recipes=RECIPES)[0].company
    assert [each.recipe for each in plant.products.values()] == [{"wood": 2}, {"wood": 1, "glue": 0.5}]
    wood = plant.materials["wood"]
    assert (wood.price, wood.lead_time, wood.order_multiple, plant.materials["glue"].price) == ((3,), 2, 10, (8,))


@pytest.mark.parametrize(
    ("bill", "recipe", "words"),
    [
        ("A,leg,4,\nA,top,1,20\nleg,screw,4,0.5\nleg,rod,1,3\n", {"screw": 16, "rod": 4, "top": 1}, "replaced 'leg'"),
        ("leg,foot,2,\nA,leg,3,0\nfoot,screw,0.1,1\nA,screw,1,\n", {"screw": 1.6}, "replaced 'foot', 'leg'"),
        ("A,bar,0.125,8\nA,Bar,0.125,\n", {"bar": 0.25}, "added up the rows of 'bar in A'"),
        ("A,top,1,20\n,leg,4,5\nZ,rod,1,1\n", {"top": 1, "leg": 4}, "the lines below it"),
        ("A,,,\n,top,1,20\n,leg,4,5\nZ,,,\n,rod,1,1\n", {"top": 1, "leg": 4}, "the lines below it"),
    ],
)
def test_a_bill_of_materials_comes_down_to_what_is_bought(make_plant, bill, recipe, words):
    scenario, err = make_plant("product,price\nA,100\n", recipes=BILL + bill)
    [plant] = scenario.company
    assert (plant.products["A"].recipe, set(plant.materials), words in err) == (recipe, set(recipe), True)


def test_negative_stock_is_a_backlog_and_an_open_order_may_be_late(make_plant):
    scenario, err = make_plant("product,price,initial,lead_time,in_transit_4\nA,100,-2,2,50\n")
    [plant] = scenario.company
    assert (plant.products["A"].initial, plant.products["A"].initial_backlog, "negative stock" in err) == (0, 2, True)
    assert plant.materials["A material"].in_transit == (0, 0, 0, 50)


def test_names_match_whatever_their_spaces(make_plant):
    assert list(make_plant("product,price\nB\N{NO-BREAK SPACE}é\N{ZERO WIDTH SPACE},1\n")[0].demand) == ["B é"]


@pytest.mark.parametrize(
    ("sales", "flags"),
    [
        ("Month,A,Rose,Red\n2024-01,1,*,5\n2024-02,2,7,ten\n", ""),
        ("Name,2024-01,2024-02\nA,1,2\nRose,,-1\n", ""),
        ("Month,SKU,Qty,UoM\n2024-01,A,1,kg\n2024-02,A,2,kg\n2024-02,Rose,,l\n2024-02,Rose,3,ml\n", ""),
        ("Type,Month,Qty\nA\nInvoice,2024-01,1\nInvoice,2024-02,2\nTotal A,,3\nB\nInvoice,2024-02,5\nTotal B,,5\n", ""),
    ],
)
def test_only_the_tables_products_are_read_from_the_sales(make_plant, sales, flags):
    assert make_plant("product,price\nA,1\n", flags, sales=sales)[0].demand["A"].values == (1, 2)


def test_numbered_weeks_get_a_weeks_costs_and_season(make_plant):
    scenario, _ = make_plant("product,price\nA,208\n", "--period week", sales="Name,W0,W1,W2\nA,1,2,3\n")
    assert (scenario.company[0].products["A"].holding_cost, scenario.cycle) == ((1,), 52)  # 25% of 208 over 52


@pytest.mark.parametrize(
    ("flags", "past", "cycle"),
    [("", 8, 52), ("--past 12 --cycle 4", 12, 4), ("--past 1.0 --cycle 0", 16, None), ("--past 2024-01-15", 2, 52)],
)
def test_the_past_and_the_cycle_can_be_chosen(make_plant, flags, past, cycle):
    scenario, _ = make_plant("product,price\nA,1\n", flags, sales=WEEKS)
    assert (scenario.past, scenario.periods, scenario.cycle) == (past, 16 - past, cycle)


def test_a_draft_follows_its_export_as_it_grows(make_plant):
    make_plant("product,price\nA,1\n", "--past 12", sales=WEEKS)
    Path("sales.csv").write_text(WEEKS + "2024-04-22,7\n")
    assert Scenario.load("plans/plant.toml").periods == 5


SHOP = (
    "Item,Unit,Vendor,Price,Purchase price,Lead time (days),order_multiple,Shelf life,Initial,currentMin,currentMax\n"
    'A,kg,Acme,9,5,45,6,3,4,10,30\nA,kg,"Quick & ""Dear""",,7,0,,,,,\nB é,each,Acme,20,12,,,,,,\n'
)


def test_purchase_prices_make_a_shop_and_a_second_row_a_second_source(make_plant):
    Path("shelf.csv").write_text("Month,SKU,Available\n2024-01,A,yes\n2024-02,A,no\n2024-03,Z,no\n")
    scenario, err = make_plant(SHOP, "--lost-sales --in-stock shelf.csv --column Qty")
    [shop] = scenario.company
    a = shop.materials["A-supply"]
    assert (shop.only_stocks, scenario.lost_sales) == (True, True)
    assert (a.supplier, a.price, a.lead_time, a.order_multiple, a.shelf_life) == ("Acme", (5,), 3, 6, 3)
    assert (a.initial, a.current_min, a.current_max, shop.products["A"].price) == (4, 10, 30, (9,))
    [(name, quick)] = a.sources.items()
    assert (name, quick.supplier, quick.price, quick.lead_time, quick.order_multiple) == (name, name, (7,), 1, None)
    assert name == 'Quick & "Dear"'
    assert [each.out_of_stock for each in scenario.demand.values()] == [(2,), ()]
    assert "does not have 'B é'" in err


def test_the_check_draws_an_assortments_first_items_and_their_sources(make_plant, cli):
    names = [f"item {number}" for number in range(120)]
    sales = "Name,2024-01,2024-02\n" + "".join(f"{name},1,2\n" for name in names)
    table = "product,price,purchase_price,supplier\n" + "".join(f"{name},2,1,X\n" for name in names) + "item 0,,2,Y\n"
    make_plant(table, sales=sales)
    out = cli("scenario plans/plant.toml")[1]
    for words in ("from 2024-02-01, after a past of 1", "item 0-supply.Y ◄── outside", "and 100 more", "only stocked"):
        assert words in out


def test_a_materials_second_supplier_does_not_double_its_need(make_plant):
    bill = "product,material,qty,supplier,price,lead_time\nA,wood,2,Mill,3,4\nA,wood,2,Yard,5,1\nB é,wood,1,,,\n"
    [plant] = make_plant("product,price\nA,10\nB é,20\n", recipes=bill)[0].company
    wood = plant.materials["wood"]
    assert (plant.products["A"].recipe, wood.price, wood.sources["Yard"].price) == ({"wood": 2}, (3,), (5,))


@pytest.mark.parametrize(("days", "lead_time"), [(0, 1), (1, 2), (7, 2), (10, 3), (14, 3)])
def test_days_become_the_first_whole_week_after_the_delivery(make_plant, days, lead_time):
    scenario, _ = make_plant(f"product,price,lead_time_days,shelf_life_days\nA,1,{days},20\n", sales=WEEKS)
    [plant] = scenario.company
    assert (plant.materials["A material"].lead_time, plant.products["A"].shelf_life) == (lead_time, 2)


@pytest.mark.parametrize(("flags", "shipped"), [("", 30), ("--make-to-stock", 10)])
def test_what_is_made_to_stock_is_made_before_the_demand_is_seen(make_plant, flags, shipped):
    table = "product,price,material_price,material_initial\nA,5,1,100\n"
    scenario, _ = make_plant(table, f"--past 16 --lost-sales {flags}", sales=WEEKS + "2024-04-22,30\n")
    env = gym.make("SupplyChain-v0", scenario=scenario).unwrapped
    env.reset(seed=0)
    env.step([1.0] * len(env.action_names))
    assert env.history().query("item == 'A'")["shipped"].tolist() == [shipped]
    assert ("again with --make-to-stock" in Path("plans/plant.toml").read_text()) == (not flags)


def test_titles_and_totals_are_skipped_with_a_note(make_plant):
    scenario, err = make_plant("Item,all\nproduct,price\nA,10\nB é,20\nTotal,30\n", recipes=RECIPES + "Sum,,3.5,11,,\n")
    assert [each.price for each in scenario.company[0].products.values()] == [(10,), (20,)]
    for words in ('Skipped 1 title row, from "Item"', 'Skipped row 5, "Total"', 'Skipped row 5, "Sum"'):
        assert words in err


def test_many_products_get_a_node_limit_and_fixed_costs_a_longer_horizon(make_plant):
    names = [f"P{i}" for i in range(6)]
    sales = f"Month,{','.join(names)}\n" + "".join(f"2024-{month:02},10,10,10,10,10,10\n" for month in range(1, 13))
    table = "product,price,holding_cost,setup_cost\n" + "".join(f"{name},9,1,180\n" for name in names)
    [plant] = make_plant(table, sales=sales)[0].company
    assert (plant.node_limit, plant.horizon) == (1000, 6)  # √(2 × 180 / 10)


@pytest.mark.parametrize(
    ("table", "flags", "recipes", "message"),
    [
        ("product,price,holding_cots\nA,1,1", "", None, "Did you mean 'holding_cost'"),
        ("product,cost\nA,1", "", None, "needs a column called 'price'"),
        ("product,price\nA,1\nB é,", "", None, "row 3: price is empty"),
        ("product,price\nA,\nB é,1\nZ,2", "", None, "row 2: price is empty"),
        ("product,price\nA,n/a\nB é,1\nZ,2", "", None, "row 2: price is 'n/a'"),
        ("product,price\nA,about 4\nB é,1\nZ,2", "", None, '"about 4" is not a number. Correct it.'),
        ("product;price\nA;1,250", "", None, "thousands. Write it without a thousands mark, or with a fourth"),
        ("product,price,lot_size,sigma\nA,3,2,\nB é,12,5,4,\nZ,3,2,", "", None, "row 3 has 5 cells"),
        ("product,price", "", None, "no rows below the headings"),
        ("product,price\nA,1\na,2", "", None, "row 3: 'a' has a row already"),
        ("product,price,setup_cost\nA,1,#REF!", "", None, "row 2: setup_cost is '#REF!'"),
        ("product,price\nA,-1", "", None, "row 2: price is -1"),
        ("product,price,lead_time\nA,1,0.5", "", None, "row 2: lead_time is 0.5"),
        ("product,price,order_delay\nA,1,1", "", None, "add each order_delay to its lead_time"),
        ("product,price,lot_size\nA,1,0", "", None, "products.A.lot_size is 0"),
        ("product,price,job_hours\nA,1,1", "", None, "Add --hours"),
        ("product,price\nA,1", "--hours 8", None, "no job_hours for 'A'"),
        ("product,price\nQ,1", "", None, "No product of products.csv"),
        ("product,price,lead_time\nA,1,1", "", RECIPES, "'A' has a recipe"),
        ("product,price\nA,1", "", RECIPES + "Z,wood,1,4,,\n", "row 5: the price of 'wood' is 4.0, but 3.0"),
        ("product,price\nA,1", "", BILL + "A,leg,4,\nleg,rod,1,\nrod,leg,1,\n", "'leg' goes into 'rod' goes into"),
        ("product,price\nA,1", "", BILL + "A,leg,4,5\nleg,rod,1,3\n", "row 2: 'leg' has a recipe of its own, and also"),
        ("product,price\nA,1", "", BILL + "A,top,1,\nA,leg,4,\n,rod,1,\n", "row 4: product is empty"),
        ("product,price\nA,1", "", BILL + "A,top,1,\nA,leg,,\n", "row 3: quantity is empty"),
        ("product,price\nA,1", "", "product,BOM level,material,qty\nA,1,leg,4\n,2,rod,1\n", "on several levels"),
        ("product,price\nA,1", "", "product,material,qty,UoM\nA,glue,1,kg\nZ,glue,9,g\n", "in 'kg' and in 'g'"),
        ("product,price\nA,1", "", "product,material,qty,price,supplier\nA,m,6,1,X\nA,m,4,2,Y\n", "whole quantity"),
        ("product,price,purchase_price,UoM,Purchase UoM\nA,2,20,each,box", "", None, "in 'each' and in 'box'"),
        ("product,price\nA,$40\nZ,€55", "", None, "another currency"),
        ("product,price,material_price\nA,$40,€5", "", None, "has money in '€', and"),
        ("product,price,currency\nA,40,SEK\nZ,5,NOK", "", None, "row 3 has money in 'NOK'"),
        ("product,price\nA,$40", "", BILL + "A,top,1,£2\n", "recipes.csv, row 2 has money in '£'"),
        ("product,price\nA\x1b[2J,1", "", None, "row 2: product is 'A\\x1b[2J'"),
        ("product,price,initial,initial_backlog\nA,1,-2,2", "", None, "all that customers are owed in initial_backlog"),
        ("product,price,Lead time (weeks)\nA,1,2", "", None, "in a column called lead_time_days"),
        ("product,price,lead_time\nA,1,0", "", None, "To give days, call the column lead_time_days"),
        ("product,price,lead_time,lead_time_days\nA,1,1,9", "", None, "both a lead_time and a lead_time_days"),
        ("product,price,shelf_life_days\nA,1,9", "", None, "less than one month"),
        ("product,price,purchase_price\nA,2,1\nZ,2,", "", None, "row 3: purchase_price is empty"),
        ("product,price,purchase_price,lot_size\nA,2,1,6", "", None, "row 2: lot_size is for a plant"),
        ("product,price,purchase_price\nA,2,1", "--make-to-stock", None, "Leave out --make-to-stock"),
        ("product,price,purchase_price,supplier\nA,2,1,X\nA,3,1,Y", "", None, "row 3: the price of 'A' is 3"),
        ("product,price,purchase_price,supplier\nA,2,1,X\nA,2,1,x", "", None, "row 3: 'A' has a row already"),
        ("product,price,material_price,supplier\nA,2,1,X\nA,2,,Y", "", None, "row 3: 'Y' is a further supplier"),
        ("product,price\nA,1", "--past 4", None, "from 1 to the 3 that are recorded"),
        ("product,price\nA,1\nglue,1", "", RECIPES, "both a product and a material"),
    ],
)
def test_a_mistake_in_a_table_is_refused_and_nothing_written(make_plant, table, flags, recipes, message):
    scenario, err = make_plant(table, flags, recipes)
    assert (scenario, message in err) == (None, True), err


def test_the_check_tells_an_episodes_mean_from_the_files(cli):
    Path("sales.csv").write_text("Month,Units\n2024-01,10000\n2024-02,10000\n2024-03,40000\n")
    _, out, err = cli(
        "scenario paper --set periods=2 --set",
        'demand.final={{kind="file",path={}}}'.format(json.dumps(str(Path("sales.csv").resolve()))),
    )
    assert "10,000 (series; all its 3 periods average 20,000)" in out
    assert ("against 10,000" in err, "e+0" in out + err) == (True, False)


@pytest.mark.skipif(not EXPORTS.exists(), reason="needs the public exports in ../shared")
def test_a_real_export_makes_a_plant(cli):
    files = "--products", EXPORTS / "products.csv", "--demand", EXPORTS / "m5_sales_exog_small.csv"
    assert cli("scenario --by unique_id --column y --period week --hours 40 --out m5.toml", *files)[0] == 0
    scenario = Scenario.load("m5.toml")
    assert (len(scenario.demand), scenario.past + scenario.periods, scenario.dates[0]) == (8, 282, "2011-01-24")


@pytest.mark.skipif(not (SHARED / "vn2").exists(), reason="needs the VN2 contest's files in ../shared")
def test_a_contests_files_make_an_assortment(cli):
    flags = {"--products": "items.csv", "--demand": "sales.csv", "--in-stock": "in_stock.csv"}
    files = [part for flag, name in flags.items() for part in (flag, SHARED / "vn2" / name)]
    assert cli("scenario --by Store --by Product --past 157 --lost-sales --out vn2.toml", *files)[0] == 0
    scenario, shelf = Scenario.load("vn2.toml"), pd.read_csv(SHARED / "vn2" / "in_stock.csv", index_col=[0, 1])
    assert (len(scenario.demand), scenario.periods, scenario.cycle) == (599, 8, 52)
    assert sum(len(each.out_of_stock) for each in scenario.demand.values()) == (~shelf).to_numpy().sum()
