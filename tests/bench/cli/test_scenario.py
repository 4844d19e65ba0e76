import json
from pathlib import Path

import pytest

from scm_env import Scenario
from support import ROOT

SALES = "Month,SKU,Qty\n" + "".join(
    f"2024-0{m},{sku},{q * m}\n" for m in (1, 2, 3) for sku, q in (("a", 1), ("B é", 9), ("Z", 5))
)
RECIPES = "product,material,quantity,price,lead_time,order_multiple\nA,wood,2,3,2,10\nB é,Wood,1,,,\nB é,glue,0.5,8,,\n"
EXPORTS = ROOT.parent / "shared" / "exports"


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
    assert (scenario.opening, scenario.periods, plant.node_limit) == ("given", 3, None)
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
        ("product,price\nA,1", "", RECIPES + "A,wood,1,,,\n", "has 'wood' twice"),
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
    assert (len(scenario.demand), scenario.periods, scenario.dates[0]) == (8, 282, "2011-01-24")
