"""The exact search, for every company. `formulate` states its MILP as a general form, and `solve` solves any such."""

from scm_env.scenario.keys import BASIC, LATE, LISTS, ORDER_TERMS, OUTLOOKS, words

KEYS = BASIC | ORDER_TERMS | OUTLOOKS | {LISTS, LATE}
KEYS |= words("setup_cost setup_hours count_lost_sales sources max_order outage shelf_life waste_cost")
