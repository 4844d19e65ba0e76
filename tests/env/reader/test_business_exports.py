"""Orders with values on their first line, grouped reports, units, and names that sound like totals."""

import pytest

SOLD = {"Tea": [2, 4], "Jam": [3, 1]}
SHOP = """Name,Status,Code,Created at,Quantity,Item
#1,paid,,2024-03-04,2,Tea
#1,,,2024-03-04,3,Jam
#2,refunded,SPRING,2024-03-05,1,Tea
#2,,,2024-03-05,9,Jam
#3,paid,,2024-03-11,1,Jam
#3,,,2024-03-11,4,Tea
"""
ORDERS = "Order,Date,Item,Qty\nS1,2024-03-04,Tea,2\n,,Jam,3\nS2,2024-03-11,Tea,4\n,,Jam,1\n"


@pytest.mark.parametrize(
    ("text", "where"),
    [
        (SHOP, {"Status": "paid"}),
        (SHOP + ",,,,20,\n", {"Status": "paid"}),
        (SHOP.replace("#", "#202"), {"Status": "paid"}),
        (SHOP.replace("refunded", ""), {"Status": "paid"}),
        (ORDERS, None),
        (ORDERS.replace("3\n", "3\n,,Order total,5\n") + ",,Total S2,5\n,,,10\n", None),
        (ORDERS.replace(",,Jam,3", "S1,,Jam,3").replace(",,Jam,1", "S2,,Jam,1"), None),
        ("Date,Invoice,Item,Qty\n2024-03-04,A,Tea,2\n,,Jam,3\n2024-03-11,B,Tea,4\n2024-03-11,C,Jam,1\n", None),
    ],
)
def test_an_orders_first_line_speaks_for_its_other_lines(read, text, where):
    assert read(text, table=True, by="Item", where=where, period="week").to_dict("list") == SOLD


def test_a_value_that_only_some_orders_have_stays_within_its_order(read):
    assert read(SHOP, where={"Code": "SPRING"}, period="week").tolist() == [10]


def test_a_line_without_an_item_does_not_take_that_of_the_line_above(read):
    text = "Order,Date,SKU,Text,Qty\nS1,2024-03-04,T,Tea,2\n,,,Tip,1\nS2,2024-03-11,T,Tea,4\n,,,Tip,1\n"
    assert read(text, where={"SKU": "T"}).tolist() == [2, 4]


def test_cells_that_are_empty_together_make_no_orders(read):
    text = "Offer,Note,Month,SKU,Qty\nX,a,2024-01,A,9\n,,2024-02,A,2\nX,a,2024-03,A,8\n,,2024-04,A,1\n"
    assert read(text, table=True, by="SKU", where={"Offer": "X"}, missing="drop")["A"].tolist() == [9, 8]


def test_a_date_that_is_simply_lost_is_refused(refusal):
    assert "row 3" in refusal(ORDERS.replace(",,Jam,3", "S9,,Jam,3"), table=True, by="Item", period="week")


def report(heading, line, total, header):
    rows = [header, heading.format("Parts")]
    for item, amounts in SOLD.items():
        lines = [line.format(day=day, item=item, amount=amount) for day, amount in zip((13, 14), amounts, strict=True)]
        rows += [heading.format(item), *lines, total.format(item, sum(amounts))]
    return "\n".join(["Our shop", "Sales by item", *rows, total.format("Parts", 10), "TOTAL,,,10"])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (
            report("{},,,", "Invoice,10/{day}/2025,{item},{amount}", "Total {},,,{}", "Type,Date,Memo,Qty"),
            {"by": "Memo"},
        ),
        (report("{},,", "Invoice,10/{day}/2025,{amount}", "Total {},,{}", "Type,Date,Qty"), {}),
        (report("{} (loose)", ",Invoice,10/{day}/2025,{amount}", "Total {},,,{}", ",Type,Date,Qty"), {"by": 1}),
        (report("{}", ",10/{day}/2025,{amount},7.5", "Total for {},,{},15", ",Date,Qty,Amount"), {"column": "Qty"}),
    ],
)
def test_a_grouped_report_gives_its_items(read, text, options):
    assert read(text, table=True, period="day", **options).to_dict("list") == SOLD


def test_a_title_that_the_last_total_repeats_heads_no_group(read):
    series = read("Our shop\nTea\nMonth,Qty\n2024-01,2\n2024-02,4\nTotal Tea,6\n")
    assert (series.tolist(), any("group" in note for note in series.attrs["notes"])) == ([2, 4], False)


ITEMS = {"Tea": [1, 2, 3], "Total Care": [40, 50, 60], "Mean Green": [7, 8, 9], "Jam": [4, 5, 6]}
SUMS = {"Total shop A": [52, 65, 78], "Average shop A": [13, 16, 20], "Total units 2024": [1, 1, 1]}


def across(rows):
    return "\n".join(["Item,2024-01,2024-02,2024-03", *(",".join(map(str, [name, *rows[name]])) for name in rows)])


def down(rows):
    return "\n".join(map(",".join, zip(*(line.split(",") for line in across(rows).splitlines()), strict=True)))


@pytest.mark.parametrize("layout", [across, down])
def test_a_name_that_sounds_like_a_total_is_one_only_if_it_adds_up(read, layout):
    assert read(layout(ITEMS | SUMS), table=True).to_dict("list") == ITEMS


def test_such_a_name_is_not_added_to_others_unless_it_is_asked_for(read, refusal):
    assert '"Total Care" sounds like a total' in refusal(across(ITEMS), repeated="sum")
    assert read(across(ITEMS), repeated="sum", where={"Item": ["Tea", "Total Care"]}).tolist() == [41, 52, 63]


def test_such_a_name_is_an_item_in_a_file_without_dates(read):
    table = read("SKU,Qty\nTea,1\nTotal Care,5\nTea,2\nTotal Care,6\n", table=True, by="SKU")
    assert list(table) == ["Tea", "Total Care"]


EGGS = "Date,Item,Qty,Unit\n2024-01-01,Egg,2,Dozen\n2024-01-01,Flour,9,kg\n2024-01-02,Egg,5,Each\n"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (EGGS, {"table": True, "by": "Item", "period": "week"}),
        (EGGS.replace("Unit", "Sales UoM"), {"where": {"Item": "Egg"}}),
        ("Item,U/M,2024-01,2024-02\nEgg,Dozen,1,2\nEgg,Each,5,6\n", {"table": True, "by": "Item", "repeated": "sum"}),
    ],
)
def test_an_item_in_two_units_is_refused(refusal, text, options):
    message = refusal(text, **options)
    assert ('"Dozen" in row 2' in message, '"Each" in row' in message) == (True, True)


def test_one_unit_may_be_spelt_in_several_ways_and_a_business_has_units_too(read):
    table = read(EGGS.replace("Dozen", "Pcs."), table=True, by="Item", period="week")
    assert table.to_dict("list") == {"Egg": [7], "Flour": [9]}
    assert read("Month,Unit,Qty\n2024-01,North,1\n2024-01,South,2\n", repeated="sum").tolist() == [3]


SHOPS = "Month,Shop,SKU,Qty\n2024-01,0,7,1\n2024-01,1,7,3\n2024-02,0,7,2\n2024-02,1,7,5\n"


@pytest.mark.parametrize("text", [SHOPS, "Shop,SKU,2024-01,2024-02\n0,7,1,2\n1,7,3,5\n"])
def test_several_columns_name_an_item_together(read, text):
    assert read(text, table=True, by=["Shop", "SKU"]).to_dict("list") == {"0/7": [1, 2], "1/7": [3, 5]}


def test_escape_codes_reach_no_message(read, refusal):
    text = "Month,SKU,Qty\n2024-01,\x1b[2JTea,1\n2024-02,\x1b[2JTEA,2\n"
    assert "\\x1b[2JTea" in read(text, table=True, by="SKU").attrs["notes"][0]
    assert "\x1b" not in refusal(text, where={"SKU": "Other"}) + refusal(text.replace("-02", "-01"), table=True, by=2)
