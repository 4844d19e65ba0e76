"""A company's MILP as a form. Its cost is the profit of Eq. 1 with the sign turned."""

import numpy as np

from scm_env.compiled.jit import inlined
from scm_env.planning.rules import hours_in, most_jobs
from scm_env.planning.search.formulate.form import add_row, add_step, add_switch, add_term, begin_rows, set_column
from scm_env.planning.search.formulate.layout import Layout, is_in, lay_out, open_layout
from scm_env.planning.search.formulate.materials import add_material
from scm_env.planning.search.formulate.products import add_product
from scm_env.planning.search.memory import Search, open_search
from scm_env.records import NONE, Model, State, in_period


@inlined
def build(model: Model, state: State, company: np.record, workspace: np.ndarray, part: int) -> bool:
    """State the form of one part of the company, or of the WHOLE. False if it does not fit."""
    search = open_search(workspace)
    head = search.head[0]
    layout = open_layout(model, company, search)
    lay_out(model, state, company, search, layout, part)
    search = begin_rows(workspace)
    if head.is_full:
        return False

    for i in range(head.choices):
        search.choices[i].row = NONE
    for i in range(len(layout.products)):
        if is_in(layout.products[i], part):
            add_product(model, state, company, search, layout, i)
    for k in range(company.horizon):
        _add_hours(model, state, company, search, layout, k)
    for i in range(len(layout.products)):
        if layout.products[i].setups != NONE:
            _add_setups(model, state, company, search, layout, i)
    for j in range(len(layout.materials)):
        if is_in(layout.materials[j], part):
            add_material(model, state, company, search, layout, j)
    return not head.is_full


@inlined
def _add_hours(model: Model, state: State, company: np.record, search: Search, layout: Layout, k: int) -> None:
    """Eq. 6, with the hours of set-ups."""
    period = state.clock[0].period + k
    for i in range(len(layout.products)):
        product = model.products[company.first_product + i]
        columns = layout.products[i]
        if columns.jobs != NONE:
            add_step(search, columns.jobs, k, in_period(model, product.job_hours, period))
        if columns.setups != NONE:
            set_column(search, columns.setups + k, 1.0, True)
            add_term(search, columns.setups + k, in_period(model, product.setup_hours, period))
    add_row(search, 0.0, 0.0, hours_in(model, company, period), 0.0)


@inlined
def _add_setups(model: Model, state: State, company: np.record, search: Search, layout: Layout, i: int) -> None:
    product = model.products[company.first_product + i]
    columns = layout.products[i]
    for k in range(company.horizon):
        period = state.clock[0].period + k
        most = min(most_jobs(model, company, product, period), search.rows[columns.jobs + k].most)
        add_switch(search, columns.setups + k, columns.jobs, k, most, in_period(model, product.setup_cost, period))
