"""`current`: the rule that a company orders by today, as its scenario states it."""

import numpy as np

from scm_agents.fitting.rules import MIN_MAX, Rule
from scm_agents.policies.textbook import OrderUpTo
from scm_env import InputError, Scenario
from scm_env.internals import named


class Current(OrderUpTo):
    """`current`: order each material up to its `current_max`, when its position is at or below its `current_min`.

    The position is the material in stock or on order, less what the backlog will take. Unlike the fitted rules, it
    leaves out what a plant has built into product stock. It orders from the material's own source.
    """

    def setup(self, scenario: Scenario) -> None:
        super().setup(scenario)
        companies, controlled = {company.name: company for company in scenario.company}, self._controlled
        materials = [companies[company].materials[name] for company, name in controlled.materials]
        own = {controlled.names[slot]: materials[slot] for slot in np.flatnonzero(controlled.is_own)}
        if lacking := [name for name, material in own.items() if material.current_max is None]:
            raise InputError(
                f"The agent current needs current_min and current_max, which are not given for {named(lacking)}. "
                "For an item that is never reordered, give 0 and 0."
            )
        low, high = np.array([(material.current_min, material.current_max) for material in materials], float).T
        low[~controlled.is_own] = -np.inf
        self._parameters = np.column_stack([low, high, np.full(len(low), np.inf), controlled.sold_in > 0])

    def compiled_rule(self) -> Rule:
        return Rule(MIN_MAX, self._parameters)
