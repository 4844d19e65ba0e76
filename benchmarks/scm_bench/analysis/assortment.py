"""An assortment's results item by item: the few that matter most, and a row for each."""

from collections.abc import Iterator

import numpy as np

from scm_bench.analysis.intervals import Row
from scm_bench.analysis.standings import Standings
from scm_bench.execution.measures import as_list
from scm_env import Scenario
from scm_env.internals import turn_order

_MOST_NOTABLE = 12


class Items:
    """The scenario's products, in the order of the measures."""

    def __init__(self, scenario: Scenario) -> None:
        made = [(company, *each) for company in turn_order(scenario.company) for each in company.products.items()]
        self.names, self._companies = [name for _, name, _ in made], [company.name for company, *_ in made]
        # What `fitted_numbers` calls the material that a product is made of, if it is made of one.
        self.materials = [
            f"{company.name}.{min(product.recipe)}" if len(product.recipe) == 1 else None
            for company, _, product in made
        ]

    def notable(self, standings: Standings, best: str, rival: str) -> list[int]:
        """Those on which the two agents' profits differ most, and then those that sell most."""
        own, other = standings.by_product(best), standings.by_product(rival)
        stake = np.nan_to_num(abs(own["adjusted_profit"] - other["adjusted_profit"]))
        return np.lexsort((-own["demand"], -stake))[:_MOST_NOTABLE].tolist()

    def rows(self, standings: Standings, agent: str, against: str, fitted: Row | None) -> Iterator[Row]:
        measures = standings.by_product(agent)
        yardstick = standings.by_product(against)["adjusted_profit"] if against in standings else np.nan
        measures["adjusted_difference"] = measures["adjusted_profit"] - yardstick
        columns = {measure: as_list(values) for measure, values in measures.items()}
        for p, (company, item, material) in enumerate(zip(self._companies, self.names, self.materials, strict=True)):
            numbers = (fitted or {}).get(material, {})  # type: ignore[arg-type]
            yield (
                {"agent": agent, "company": company, "item": item}
                | {measure: values[p] for measure, values in columns.items()}
                | {f"fitted_{name}": float(x) for name, x in numbers.items() if isinstance(x, int | float)}
            )
