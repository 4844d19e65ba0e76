"""Good plans under a node limit: each product plans for itself, against prices on what the products share."""

from scm_env.scenario.company import Company
from scm_env.scenario.keys import BASIC, LATE, LISTS, ORDER_TERMS, OUTLOOKS, words

_SETUPS = words("setup_cost setup_hours")
_SUPPLY = words("sources max_order outage shelf_life waste_cost") | {LATE}
KEYS = BASIC | ORDER_TERMS | OUTLOOKS | _SETUPS | _SUPPLY | {LISTS, "count_lost_sales"}

_MOST_SEARCHED = 2000  # products × stages², without fixed costs
_SMALL, _SHORT = 30, 250  # items × stages, and items × stages²


def applies(company: Company, keys: set[str]) -> bool:
    """Whether it does better than a search that is cut short: where fixed costs or a large form make that slow."""
    if keys & (ORDER_TERMS | _SETUPS):
        return True
    return company.node_limit is not None and len(company.products) * company.horizon**2 > _MOST_SEARCHED


def has_cheap_nodes(company: Company) -> bool:
    """Whether it pays to search on from the negotiated plan: if the plant is small, or its horizon short."""
    size = (len(company.products) + len(company.materials)) * company.horizon
    return size <= _SMALL or size * company.horizon <= _SHORT
