import numpy as np
import pytest

from scm_env.errors import InputError
from scm_env.reader.plain import read_plain_table


@pytest.fixture
def products(tmp_path):
    path = tmp_path / "products.csv"
    path.write_text("Our products\n\nProduct;Price;Lot\nCafé;1.250,5;\n007;3;12\n", "utf-16")
    return read_plain_table(path, {"Product", "Price"}.__contains__)


def test_a_plain_table_gives_texts_and_numbers_by_loose_name(products):
    assert (products.headings, products.rows) == (["Product", "Price", "Lot"], [4, 5])
    assert products.texts("product") == ["Café", "007"]
    np.testing.assert_array_equal([products.numbers("PRICE"), products.numbers(3)], [[1250.5, 3], [np.nan, 12]])


def test_a_cell_that_is_no_number_is_named(products):
    with pytest.raises(InputError, match=r'products\.csv: row 4, column "Product"'):
        products.numbers("Product")


def test_a_table_may_be_allowed_to_have_no_rows(tmp_path):
    (tmp_path / "orders.csv").write_text("Item;Quantity;Due\n")
    table = read_plain_table(tmp_path / "orders.csv", "Item".__eq__, may_be_empty=True)
    assert (table.headings, table.rows) == (["Item", "Quantity", "Due"], [])


def test_a_columns_number_is_not_taken_for_another_columns_heading(tmp_path):
    (tmp_path / "stock.csv").write_text("Item,Stock,1,2\nTea,40,7,8\n")
    table = read_plain_table(tmp_path / "stock.csv", {"Item", "Stock"}.__contains__)
    assert (table.texts(1), table.numbers(2).tolist(), table.texts("2")) == (["Tea"], [40], ["8"])
