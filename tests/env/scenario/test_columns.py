from scm_env.scenario.plant.materials import MATERIAL_COLUMNS
from scm_env.scenario.plant.rows import Tables


def test_a_key_that_only_a_material_has_may_say_so_in_its_column(tmp_path):
    (tmp_path / "products.csv").write_text("product,material_order_multiple,material_lead_time\nTable,12,3\n")
    [row] = Tables(None, notes := []).rows(tmp_path / "products.csv", ["product"], list(MATERIAL_COLUMNS))
    assert (row.cells, notes) == ({"product": "Table", "order_multiple": 12, "lead_time": 3}, [])
