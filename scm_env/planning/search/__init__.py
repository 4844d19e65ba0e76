"""The exact search, for every company: `building` states its MILP as a `form`, which the other files solve."""

from scm_env.scenario.keys import BASIC, LISTS, ORDER_TERMS, OUTLOOKS

KEYS = BASIC | ORDER_TERMS | OUTLOOKS | {LISTS, "setup_cost", "setup_hours", "count_lost_sales"}
