"""Counting rows, and returns."""

import pytest

BAKERY = "Date,Transaction,Item\n" + "".join(
    f"2024-01-0{day},{1001 + place},{item}\n"
    for place, (day, item) in enumerate(zip("111233", ["Bread", "Bread", "Cake", *["Bread"] * 3], strict=True))
)


def test_the_note_counts_the_periods_of_the_result(read):
    sales = read("Date,Qty\n2024-01-01,1\n2024-01-02,2\n2024-01-16,4\n", period="week", missing="zero")
    assert (sales.tolist(), "Added up 3 rows into 3 weeks." in sales.attrs["notes"]) == ([3, 0, 4], True)


def daily(amounts):
    return "\n".join(["Date,Qty", *(f"2024-01-{day:02},{amount}" for day, amount in enumerate(amounts, 1))])


@pytest.mark.parametrize(
    "text",
    [
        BAKERY,
        BAKERY.replace("Transaction", "Order no."),
        BAKERY.replace("Transaction", "Unit price"),
        "".join(f"2024-01-0{1 + order // 4},{order},Bread\n" for order in range(1, 12)),
    ],
)
def test_numbers_that_are_no_quantities_are_not_added_up(refusal, text):
    assert "--count" in refusal(text, where={3: "Bread"}, repeated="sum")


def test_such_a_column_is_read_when_named(read):
    assert read(BAKERY, column="Transaction", where={"Item": "Cake"}).tolist() == [1003]


def test_count_takes_each_row_for_one_unit(read):
    assert read(BAKERY + "Total,6\n", where={"Item": "Bread"}, count=True).tolist() == [2, 1, 2]
    table = read(BAKERY, table=True, by="Item", count=True, missing="zero")
    assert table.to_dict("list") == {"Bread": [2, 1, 2], "Cake": [1, 0, 0]}


@pytest.mark.parametrize("row", ["2024-01-0{}", "2024-01-0{} 09:1{}", "Jan {} 2024;Tea"])
def test_a_file_of_dates_without_numbers_can_be_counted(read, row):
    lines = ["Orders", "Date;Item" if ";" in row else "Date", *(row.format(day, n) for n, day in enumerate("1123"))]
    assert read("\n".join([*lines, "Source: the till"]), count=True).tolist() == [2, 1, 1]


def test_a_mistyped_last_date_is_not_counted_out(refusal):
    assert "row 4" in refusal("Date,Item\n2024-01-01,Tea\n2024-01-02,Tea\n2024-O1-03,Tea\n", count=True)


def test_a_total_over_unnamed_items_is_noted(read):
    assert 'whatever their "Item"' in read(BAKERY, count=True).attrs["notes"][0]


def test_a_row_without_an_amount_does_not_wipe_out_its_week(read):
    assert read(daily([5, "", 7]), period="week", missing="zero").tolist() == [12]


def test_negative_amounts_that_are_left_out_are_noted_with_their_size(read):
    series = read(daily([10, 500, -500, 12]), missing="zero")
    assert series.tolist() == [10, 500, 0, 12]
    assert "500 units" in series.attrs["notes"][0]


@pytest.mark.parametrize(
    ("amounts", "net"),
    [
        ([10, 500, -500, 12], [10, 0, 0, 12]),
        ([10, 4, -6, 3, -4], [7, 0, 0, 0, 0]),
        ([2, -5, 9], [0, 0, 9]),
        ([0.3, -0.1, -0.2, 1], [0, 0, 0, 1]),
    ],
)
def test_a_return_cancels_the_latest_earlier_demand(read, amounts, net):
    series = read(daily(amounts), returns="net")
    assert series.tolist() == net
    assert any("no earlier demand" in note for note in series.attrs["notes"]) == (amounts[1] == -5)


def test_a_return_cancels_only_its_own_item_and_nothing_later(read):
    text = "Date,SKU,Qty\n2024-01-10,A,9\n2024-01-09,A,-4\n2024-01-08,B,6\n2024-01-02,A,5\n2024-01-03,B,1\n"
    table = read(text, table=True, by="SKU", period="week", returns="net")
    assert table.to_dict("list") == {"A": [1, 9], "B": [1, 6]}


def test_demand_that_happens_to_rise_is_still_added_up(read):
    assert read(daily(range(1, 15)).replace("Qty", "Tea"), period="week").tolist() == [28, 77]


def test_a_price_is_not_taken_for_an_items_empty_quantity(refusal):
    assert "--column Qty" in refusal("Month,SKU,Qty,Price\n2024-01,A,1,2\n2024-01,B,,3\n", where={"SKU": "B"})
