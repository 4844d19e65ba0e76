import pickle
from pathlib import Path

import pytest

from scm_env import InputError, Scenario
from scm_env.scenario.loading import locate
from support import ROOT, company, product

LATE = "Month,SKU,Qty\n2024-01,A,1\n2024-02,A,2\n2024-03,A,3\n2024-03,B,30\n2024-04,A,4\n2024-04,B,40\n2024-05,A,5\n2024-05,B,50\n"  # noqa: E501
MONTHS = tuple(f"2024-0{month}-01" for month in range(1, 6))


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("late.csv").write_text(LATE)


def plant(**top):
    products = {name: product({"wood": 1}) for name in "AB"}
    wood = {"wood": {"price": 1, "lead_time": 1, "holding_cost": 0}}
    return Scenario(**{"periods": 2, "control": ["plant"], "company": [company("plant", products, wood)]} | top)


def of_item(name, **options):
    return {"kind": "file", "path": "late.csv", "where": {"SKU": name}, **options}


def of_files(**texts):
    for name, text in texts.items():
        Path(f"{name}.csv").write_text(text.replace(" ", "\n"))
    return {name: {"kind": "file", "path": f"{name}.csv"} for name in texts}


def values(scenario):
    return [list(scenario.demand[name].values) for name in "AB"]


@pytest.mark.parametrize(
    "top",
    [
        {"demand": {name: of_item(name, missing="zero") for name in "AB"}},
        {"sales": {"path": "late.csv", "by": "SKU", "missing": "zero", "products": ["B", "A"]}},
    ],
    ids=["each demand", "sales"],
)
def test_a_product_that_starts_late_has_no_demand_before(top):
    scenario = plant(**top)
    assert (values(scenario), scenario.dates) == ([[1, 2, 3, 4, 5], [0, 0, 30, 40, 50]], MONTHS)
    assert Scenario(**scenario.to_dict()) == scenario
    assert pickle.loads(pickle.dumps(scenario)).notes == scenario.with_changes({"periods": 3}).notes != ()


def test_demands_are_lined_up_on_the_span_that_they_share():
    scenario = plant(demand={name: of_item(name) for name in "AB"})
    assert (values(scenario), scenario.dates) == ([[3, 4, 5], [30, 40, 50]], MONTHS[2:])
    assert "share only 2024-03-01 to 2024-05-01, so the other dates of 'A' are left out" in scenario.notes[-1]
    with pytest.raises(InputError, match="3 periods from the first date that all recorded demands share"):
        scenario.with_changes({"periods": 4})


def test_a_file_that_is_added_later_is_lined_up_too():
    scenario = plant(demand={"A": of_item("A")}).with_changes({"demand.B": of_item("B")})
    assert (values(scenario), scenario.dates) == ([[3, 4, 5], [30, 40, 50]], MONTHS[2:])


@pytest.mark.parametrize(
    ("b", "message"),
    [
        ("d,q 2024-01-01,1 2024-01-02,2 2024-01-03,3", "'A' .*weeks.* and 'B' .*days.* different steps"),
        ("d,q 2024-01-07,1 2024-01-14,2 2024-01-21,3", "'B' .* and 'A' .* different calendars.* has 2024-01-07"),
        ("d,q 2025-01-06,1 2025-01-13,2 2025-01-20,3", "'A' .* and 'B' .* no date in common"),
        ("q 1 2 3 4", "'B' .*no dates.* and 'A' .* cannot be lined up"),
    ],
)
def test_demands_that_cannot_be_lined_up_are_refused_by_name(b, message):
    with pytest.raises(InputError, match=message):
        plant(demand=of_files(A="d,q 2024-01-01,1 2024-01-08,2 2024-01-15,3", B=b))


def test_files_without_dates_start_together_with_a_note():
    scenario = plant(demand=of_files(A="q 1 2 3", B="q 4 5"))
    assert (values(scenario), scenario.dates) == ([[1, 2, 3], [4, 5]], None)
    assert "no dates for 'A', 'B'" in scenario.notes[-1]


def test_items_in_numbered_weeks_are_not_lined_up_by_position():
    Path("late.csv").write_text("Week,SKU,Qty\n1,A,1\n2,A,2\n3,A,3\n2,B,20\n3,B,30\n4,B,40\n")
    with pytest.raises(InputError, match=r"'A' .* and 'B' .* cannot be lined up"):
        plant(demand={name: of_item(name) for name in "AB"})
    zeros = plant(demand={name: of_item(name, missing="zero") for name in "AB"})
    assert values(zeros) == [[1, 2, 3, 0], [0, 20, 30, 40]]


def test_a_wide_file_gives_each_product_its_column():
    Path("wide.csv").write_text("Month,b,Other,a\n2024-01,10,,1\n2024-02,20,n/a,2\n")
    assert values(plant(sales={"path": "wide.csv", "products": ["A", "B"]})) == [[1, 2], [10, 20]]


def test_notes_that_differ_only_in_their_numbers_are_cut_short():
    names = list("ABCDE")
    rows = [f"2024-0{month},{name},1" for i, name in enumerate(names) for month in (1, 2) for _ in range(i + 2)]
    Path("late.csv").write_text("\n".join(["Month,SKU,Qty", *rows]))
    item = {"price": 1, "purchase_price": 1, "holding_cost": 1, "shortage_cost": 1, "lead_time": 1}
    shop = {"name": "plant", "stocks": dict.fromkeys(names, item)}
    notes = plant(company=[shop], demand={name: of_item(name, repeated="sum") for name in names}).notes
    assert ("for 'C': Added up 8 rows" in notes[2], notes[3].endswith("for 'D', 'E'."), len(notes)) == (True, True, 4)


def test_sales_that_periods_leaves_out_get_a_note():
    demand = {"A": of_item("A")}
    assert "leaves out the last 3" in plant(demand=demand).notes[0]
    assert plant(demand=demand, periods=5).notes == ()


SALES = {"path": "late.csv", "by": "SKU", "missing": "zero", "products": ["A", "B"], "in_stock": "shelf.csv"}


@pytest.mark.parametrize(
    "shelf",
    [
        "SKU,2023-12,2024-01,2024-02,2024-03\nb,FALSE,FALSE,FALSE,TRUE\nA,FALSE,TRUE,,FALSE\n",
        "Month;SKU;Listed\n2024-01;B;0\n2024-02;B;0\n2024-02;A;1\n2024-03;A;1\n2024-03;A;0\n",
    ],
)
def test_periods_off_the_shelf_are_found_by_date_and_name(shelf):
    Path("shelf.csv").write_text(shelf)
    scenario = plant(sales=SALES)
    assert [scenario.demand[name].out_of_stock for name in "AB"] == [(3,), (1, 2)]
    assert any("does not have 2 of the periods" in note for note in scenario.notes)


def test_periods_off_the_shelf_move_with_the_start_of_the_record():
    Path("shelf.csv").write_text("Month,SKU,Listed\n2024-01,A,no\n2024-02,A,yes\n2024-04,A,no\n")
    scenario = plant(sales=SALES | {"products": ["A"]}, demand={"B": of_item("B")})
    assert (scenario.demand["A"].values, scenario.demand["A"].out_of_stock) == ((3, 4, 5), (2,))


@pytest.mark.parametrize(
    ("shelf", "message"),
    [
        (LATE, "row 3 has 2. Say whether"),
        ("SKU,2020-01,2020-02\nA,1,0\n", "2 months from 2020-01, but the sales have 5 months from 2024-01"),
        ("SKU,2024-01-01,2024-01-08\nA,1,0\n", "2 weeks from"),
        ("SKU,2024-01,2024-02\nC,1,0\n", "none of the products"),
    ],
)
def test_a_shelf_file_that_does_not_fit_the_sales_is_refused(shelf, message):
    Path("shelf.csv").write_text(shelf)
    with pytest.raises(InputError, match=f"sales.in_stock: .*{message}"):
        plant(sales=SALES)


def test_a_stored_scenario_of_shops_and_sales_still_opens():
    scenario = Scenario.load(ROOT / "tests" / "stored" / "scenario-1-shop.toml")
    assert (scenario.demand["tea"].values, scenario.dates) == ((5, 0, 7), MONTHS[:3])
    assert scenario.company[0].materials["tea-supply"].order_multiple == 6


def test_a_stored_draft_of_an_assortment_still_opens():
    scenario = Scenario.load(ROOT / "tests" / "stored" / "draft-1" / "shop.toml")
    tea, bought = scenario.demand["North/Tea"], scenario.company[0].materials["North/Tea-supply"]
    assert (tea.values, tea.out_of_stock, scenario.past, scenario.cycle) == ((5, 0, 7, 6), (2,), 2, 12)
    assert (bought.lead_time, bought.sources["Quick"].price, bought.current_max) == (3, (3,), 20)


def test_a_file_is_opened_once_for_all_its_products(monkeypatch):
    opened, open_file = [], Path.open
    monkeypatch.setattr(Path, "open", lambda path, *more, **keys: opened.append(path) or open_file(path, *more, **keys))
    plant(demand={name: of_item(name) for name in "AB"})
    assert opened.count(Path("late.csv")) == 1


@pytest.mark.parametrize(
    ("changes", "keeps"),
    [
        ({"demand.A.values": [1, 2, 3]}, True),
        ({"demand.B": {"kind": "poisson", "mean": 1}}, True),
        ({"demand.A.values": [7, 7, 7]}, False),
        ({"demand.A": {"kind": "poisson", "mean": 1}}, False),
    ],
)
def test_dates_stay_only_with_their_own_demand(changes, keeps):
    assert plant(demand={"A": of_item("A")}).with_changes(changes).dates == (MONTHS if keeps else None)


def test_a_program_may_put_longer_demand_into_the_plain_data():
    data = plant(demand={"A": of_item("A")}).to_dict()
    data["demand"]["A"]["values"] = [1] * 9
    assert Scenario(**data).dates is None


@pytest.mark.parametrize(
    ("top", "message"),
    [
        ({"sales": {"path": "late.csv", "by": "SKU"}}, "lists its products"),
        ({"sales": {"path": "late.csv", "by": "SKU", "products": ["A", "C"]}}, "sales: late.csv.*C"),
        ({"sales": {"path": "late.csv", "by": "SKU", "products": ["A"], "perod": "month"}}, "Did you mean 'period'"),
        ({"sales": {"path": "late.csv", "by": "SKU", "products": ["A"]}, "demand": {"A": of_item("A")}}, "its own too"),
        ({"sales": {"path": "late.csv", "column": "Qty", "products": ["A"]}}, "Add by"),
        ({"demand": {"A": of_item("A", by="SKU")}}, r"use a \[sales\] table"),
        ({"demand": {"A": {"kind": "series", "values": [1, 2]}}, "dates": ["2024-02-01", "2024-01-01"]}, "later than"),
        ({"demand": {"A": {"kind": "series", "values": [1, 2]}}, "dates": ["May", "June"]}, "dates: .*'May'"),
    ],
)
def test_a_mistake_in_recorded_demand_names_its_remedy(top, message):
    with pytest.raises(InputError, match=message):
        plant(**top)


def test_a_scenario_in_another_code_page_gets_a_warning():
    Path("mine.toml").write_bytes(locate("paper").read_text("utf-8").replace('"B"', '"Łódź"').encode("cp1250"))
    with pytest.warns(UserWarning, match="mine.toml: .*not UTF-8.*£ód"):
        Scenario.load("mine.toml")


@pytest.mark.parametrize(
    "text",
    ["a." * 30_000 + "a = 1", "[" + '"a.b" . ' * 3000 + "a]", "a = " + "{a.a.a.a.a.a.a.a.a = " * 150 + "1" + "}" * 150],
    ids=["key", "table", "inline"],
)
def test_a_scenario_that_is_nested_very_deep_is_refused(text):
    Path("deep.toml").write_text(f"format = 1\n{text}\n")
    with pytest.raises(InputError, match="nested more than 32 deep"):
        Scenario.load("deep.toml")
