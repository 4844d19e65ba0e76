"""`Standings`: how each agent did on one case, alone and beside another."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from scm_bench.analysis import intervals
from scm_bench.analysis.intervals import Row
from scm_bench.design.cases import Case
from scm_bench.design.entrants import YARDSTICK
from scm_env.internals import TERMS

Runs = list[list[Row]]  # for each of an agent's training runs, its episodes

_AMOUNTS = ("mean_stock", "mean_stock_value", "mean_material_stock", "mean_backlog", "bullwhip")
_POSSIBLE = dict.fromkeys(_AMOUNTS, (0.0, np.inf)) | {"fill_rate": (0.0, 1.0)}
_OF_THE_CHAIN = ("adjusted_profit", "fill_rate", "mean_stock", "mean_stock_value", "mean_backlog")
_OF_A_COMPANY = ("profit", "bullwhip", "mean_stock", "mean_backlog")
_SUMS_OF_ITEMS = ("profit", "adjusted_profit", "mean_stock", "mean_backlog")


class Standings:
    """A measure is named by its keys in an episode's row, such as ("companies", "A", "profit")."""

    def __init__(self, case: Case, played: dict[str, Runs], against: str) -> None:
        self._case, self._played, self._against = case, played, against
        self.ranked_by = "profit" if case.published else "adjusted_profit"
        # The first sample is the recorded run, and the others only give its interval.
        self.is_resampled = case.is_resampled and case.item_groups is None

    def __contains__(self, name: str) -> bool:
        return name in self._played

    def counted(self, name: str) -> Runs:
        """The episodes that the means are of. Resampled ones only give the intervals."""
        return [run[:1] if self._case.is_resampled else run for run in self._played[name]]

    def samples(self, name: str, *keys: str) -> np.ndarray:
        """A row for each training run, and a column for each episode, or for each item if the intervals are over those.

        An item's sample is the whole's value as that item would have it, so that their mean is the whole's own.
        """
        groups, [key, *inner] = self._case.item_groups, keys
        if groups is None or inner or key not in (*_SUMS_OF_ITEMS, "fill_rate"):
            return _values(self._played[name], keys)

        def by_group(values: np.ndarray) -> np.ndarray:
            return np.array([np.bincount(groups, np.nan_to_num(run[0])) for run in values]) * (groups.max() + 1)

        own = _values(self._played[name], ("products", key))
        if key != "fill_rate":
            return by_group(own)
        whole, demand = _values(self._played[name], keys), _values(self._played[name], ("products", "demand"))
        excess = by_group((own - whole[..., np.newaxis]) * demand)  # a ratio's error, by the delta method
        return whole + excess / (demand[0].sum() or 1.0)

    def estimate(self, name: str, *keys: str) -> Row:
        return self._estimate(self.samples(name, *keys), keys[-1])

    def _estimate(self, samples: np.ndarray, measure: str) -> Row:
        found = intervals.estimate(samples, resampled=self.is_resampled)
        return self._vetted(intervals.within(found, *_POSSIBLE[measure]) if measure in _POSSIBLE else found)

    def difference(self, name: str, other: str, *keys: str, episodes: int | None = None) -> Row | None:
        """On the first `episodes`, or all that `name` played. None if the other has no result."""
        if other not in self._played:
            return None
        own = self.samples(name, *keys)[:, :episodes]
        others = own if other == name else self.samples(other, *keys)[:, : own.shape[1]]
        return self._vetted(intervals.paired(own, others, self.is_resampled))

    def beside(self, variant: "Standings", name: str, key: str) -> Row | None:
        """The agent's difference from itself in another variant of the scenario."""
        if name not in variant:
            return None
        own = self.samples(name, key)
        others = own if variant is self else variant.samples(name, key)
        if own.shape != others.shape:  # only one of them has intervals
            own, others = (_values(each.counted(name), (key,)) for each in (self, variant))
        return self._vetted(intervals.paired(own, others, self.is_resampled))

    def _vetted(self, found: Row) -> Row:
        return found if self._case.has_intervals else found | {"ci95": None}

    def by_product(self, name: str) -> dict[str, np.ndarray]:
        """Each measure's mean for each product, over the episodes that count and have it."""
        runs, means = self.counted(name), {}
        for measure in runs[0][0]["products"]:
            values = np.ma.masked_invalid(_values(runs, ("products", measure)))
            means[measure] = values.reshape(-1, values.shape[-1]).mean(axis=0).filled(np.nan)
        return means

    def profit(self, name: str) -> Row:
        """All that is known of a ceiling."""
        row = {"episodes": len(self.counted(name)[0]), "profit": self.estimate(name, "profit")}
        return row | self._differences(name, "profit", "vs")

    def result(self, name: str, products: Iterable[tuple[int, str]]) -> Row:
        """`products` are those to list, each with its number."""
        runs, first = self._played[name], self._played[name][0][0]
        listed = {key: _values(runs, ("products", key)) for key in first["products"] if key != "demand"}
        return {
            **self.profit(name),
            "ranked_by": self.ranked_by,
            **({"runs": len(runs)} if len(runs) > 1 else {}),
            **{key: self.estimate(name, key) for key in _OF_THE_CHAIN},
            "terms": self.terms(name),
            **self._differences(name, "adjusted_profit", "adjusted_vs"),
            "worst_5_percent": intervals.mean_of_worst(_values(runs, ("profit",))),
            **self._cost(name),
            "share_of_gap": self._share_of_gap(name),
            "clipped": int(_values(self.counted(name), ("clipped",)).sum()),
            **{key: float(_values(runs, (key,)).max()) for key in ("largest_gap", "median_gap")},
            "companies": {company: self._of_company(name, company) for company in first["companies"]},
            "products": {
                product: {key: self._estimate(values[:, :, p], key) for key, values in listed.items()}
                for p, product in products
            },
        }

    def _differences(self, name: str, key: str, prefix: str) -> Row:
        others = {"no_control": YARDSTICK} | ({"against": self._against} if self._against != YARDSTICK else {})
        return {f"{prefix}_{yardstick}": self.difference(name, other, key) for yardstick, other in others.items()}

    def terms(self, name: str, *place: str) -> Row:
        runs = self.counted(name)
        return {term: float(_values(runs, (*place, term)).mean()) for term in TERMS if term in runs[0][0]}

    def _of_company(self, name: str, company: str) -> Row:
        place = ("companies", company)
        return {
            **{key: self.estimate(name, *place, key) for key in _OF_A_COMPANY},
            "terms": self.terms(name, *place),
            "vs_no_control": self.difference(name, YARDSTICK, *place, "profit"),
        }

    def _cost(self, name: str) -> Row:
        """Of a published problem: the cost as it was published, and how far above that figure it is."""
        if not (problem := self._case.published):
            return {}
        periods = self._case.scenario.periods - problem.warm_up
        costs = -_values(self._played[name], ("profit",))
        compared = costs / periods if problem.long_run else costs
        return {
            "cost_per_period": intervals.estimate(costs / periods),
            "percent_above_published": intervals.estimate(100 * (compared / problem.cost - 1)),
        }

    def _share_of_gap(self, name: str) -> float | None:
        """On the episodes that have a ceiling."""
        gap = self.difference("hindsight", YARDSTICK, "profit") if "hindsight" in self._played else None
        gain = gap and self.difference(name, YARDSTICK, "profit", episodes=len(self._played["hindsight"][0]))
        return gain["mean"] / gap["mean"] if gain and gap and gap["mean"] > 0 else None


def _values(runs: Runs, keys: tuple[str, ...]) -> np.ndarray:
    rows: list[list[Any]] = runs
    for key in keys:
        rows = [[row[key] for row in run] for run in rows]
    return np.array(rows, np.float64)  # None becomes NaN
