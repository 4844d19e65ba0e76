"""`Buyer`: the rule at work on one chain."""

import numpy as np

from scm_agents.projection import forecast, orders
from scm_agents.projection.forecast import SMOOTHED, Outlook
from scm_agents.projection.orders import ENTRY, Desk
from scm_env import Scenario
from scm_env.internals import Chain, Layout, turn_order


def entries_of(scenario: Scenario, units: np.ndarray) -> np.ndarray:
    """What the rule must know of each entry of the action, beside the chain's own numbers."""
    rows, held = [], Layout.of(scenario).held
    for company in turn_order(scenario.company):
        if company.name not in scenario.control:
            continue
        for link in company.links:
            terms, lateness, variance = link.terms, 0.0, 0.0
            if chances := terms.lead_time_chances:
                beyond = np.arange(1, len(chances) + 1) - terms.lead_time
                lateness = float(beyond @ chances)
                variance = float((beyond - lateness) ** 2 @ chances)
            # An order that is not held is placed in the next period.
            wait = terms.wait if (company.name, link.name) in held else terms.wait + 1
            rows.append((wait, sum(terms.usable) / 2, lateness, variance))
    entries = np.zeros(len(rows), ENTRY)
    entries["wait"], entries["usable"], entries["lateness"], entries["lateness_variance"] = np.transpose(rows)
    entries["unit"] = units
    return entries


class Buyer:
    """It follows the customers' demand, and orders for any state of the period that it has reached.

    `levels` are its forecasts until it has seen a demand. It looks `periods` ahead, which must cover every wait.
    """

    def __init__(self, chain: Chain, entries: np.ndarray, levels: np.ndarray, periods: int, alpha: float) -> None:
        self.chain, self.entries = chain, entries.copy()
        self.desk = Desk(Outlook.blank(chain.model, periods), self.entries, np.zeros(periods + 2), alpha)
        self._smoothed = np.zeros(len(levels), SMOOTHED)
        self._smoothed["level"] = levels

    def observe(self, demand: np.ndarray, last: int) -> None:
        """Take in the demand of some more periods, up to the period `last`."""
        table = np.array(demand, np.float64, order="C")
        forecast.observe(self.chain.array, self._smoothed, table, last - len(table) + 1, self.desk.alpha)

    def orders(self, states: np.ndarray, today: int, shifts: np.ndarray) -> np.ndarray:
        forecast.look_ahead(self.chain.array, self._smoothed, today, self.desk.outlook)
        placed = np.empty((len(states), len(self.entries)))
        orders.decide(self.chain.array, states, self.desk, shifts, placed)
        return placed
