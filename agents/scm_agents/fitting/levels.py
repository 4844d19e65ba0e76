"""Fitting the order-up-to rules. Each function gives a row of s, S and the cap for each entry of the action."""

from collections.abc import Callable, Iterable

import numpy as np

from scm_agents.fitting import budget, items
from scm_agents.fitting.controlled import Controlled
from scm_agents.fitting.rules import ORDER_UP_TO, Rule
from scm_agents.fitting.search import climb, climb_each, coordinate_search
from scm_agents.fitting.training import Training, report

_RUNS = 100  # for each number to fit
_GRID = 21, 5  # points and sweeps
_SWEEPS = 2  # over the companies of linked items
_COVERS = 0.0, 0.5, 0.75, 1.0, 1.5, 2.5  # to start from, in the mean use of a lead time and a period
_CAPS = 0.8, 1.0, 1.25, 1.5, 2.0, 3.0, 20.0  # to start from, in mean uses
_BATCHES = np.linspace(0, 2.5, 21)  # to start from, in economic order quantities


def base_stock(training: Training, counts_stock: bool = False) -> np.ndarray:
    fit = _fit(training, 1, counts_stock)
    return _up_to(fit.on_grids(_up_to, fit.cover) if fit.suits_grids else fit.level())


def reorder_point(training: Training, counts_stock: bool = False) -> np.ndarray:
    fit = _fit(training, 3, counts_stock)
    if fit.suits_grids:
        level = fit.on_grids(_up_to, fit.cover)
        return _by_gap(fit.on_grids(_by_gap, np.hstack([level, np.zeros_like(level)])))
    # With a fixed cost, profit has a peak for each number of periods that an order covers.
    level = fit.level()
    low, batch = np.maximum(level, fit.cover - fit.use), fit.controlled.economic_order[:, np.newaxis]
    starts = [np.hstack([np.maximum(low - fit.use / 2, 0), low + share * batch]) for share in _BATCHES]
    return between(fit.climb(between, [np.hstack([level, level]), *starts]))


def capped(training: Training) -> np.ndarray:
    fit = _fit(training, 3, counts_stock=True)
    level = fit.level()
    return _capped(fit.climb(_capped, [np.hstack([level, np.maximum(cap * fit.use, fit.finest)]) for cap in fit.caps]))


def _up_to(found: np.ndarray) -> np.ndarray:
    return between(np.hstack([found, found]))


def _by_gap(found: np.ndarray) -> np.ndarray:
    level, gap = found.T
    return between(np.column_stack([level - gap, level]))


def between(found: np.ndarray) -> np.ndarray:
    """The rule without caps, for columns of s and S."""
    return np.column_stack([found.min(axis=1), found[:, 1], np.full(len(found), np.inf)])


def _capped(found: np.ndarray) -> np.ndarray:
    return found[:, [0, 0, 1]]


Form = Callable[[np.ndarray], np.ndarray]  # from the numbers that are searched to the rule's


def _fit(training: Training, numbers: int, counts_stock: bool) -> "_Fit":
    if items.are_fitted_apart(training.scenario) and not training.is_replay:
        return _FitByItem(training)
    return _Fit(training, numbers, counts_stock)


class _Fit:
    caps: tuple[float, ...] = _CAPS

    def __init__(self, training: Training, numbers: int, counts_stock: bool) -> None:
        self.controlled = controlled = Controlled(training.scenario)
        self.use, self.finest = controlled.mean_use[:, np.newaxis], controlled.finest
        self.cover = self.use * (controlled.wait[:, np.newaxis] + 1)
        self._score, runs, _ = budget.judge(training, "order", _RUNS * numbers * len(controlled), counts_stock)
        self._training, self._done, self._runs = training, 0, runs
        self._runs_a_number = max(runs // numbers, 1)
        # Grids take several times the runs. They serve where runs are cheap, and profit is smooth with one peak.
        is_lumpy = controlled.is_whole.any() or controlled.economic_order.any()
        is_plain = not (is_lumpy or counts_stock or training.counts_stock)
        self.suits_grids = (is_plain or training.is_replay) and budget.cost_of(training).is_low

    def level(self) -> np.ndarray:
        return self.climb(_up_to, [self.cover + self.controlled.usable_unit[:, np.newaxis]])

    def climb(self, form: Form, starts: Iterable[np.ndarray]) -> np.ndarray:
        starts = list(starts)
        runs = self._runs_a_number * starts[0].shape[1]
        return climb(self._scoring(form), starts, self.use / 2, self.finest, runs)

    def on_grids(self, form: Form, start: np.ndarray) -> np.ndarray:
        return coordinate_search(self._scoring(form), start, 0.0, 5 * self.cover, *_GRID)

    def _scoring(self, form: Form) -> Callable[[np.ndarray], float]:
        def score(found: np.ndarray) -> float:
            self._count_run()
            return self._score(Rule(ORDER_UP_TO, np.ascontiguousarray(form(found))))

        return score

    def _count_run(self) -> None:
        """A search ends when it gains no more, so the number of its runs is an estimate."""
        self._done += 1
        report(self._training, self._done, max(self._runs, self._done))


class _FitByItem(_Fit):
    """For a chain that only stocks. An item is scored together with those that it buys from or sells to.

    A further source has the levels of its material, and so gets what the others refuse.
    """

    suits_grids = False
    caps = _CAPS[::-1]  # the loosest wins a tie

    def __init__(self, training: Training) -> None:
        self.controlled = controlled = Controlled(training.scenario)
        self._training, self._done, self._runs = training, 0, _RUNS
        self._simulator, use = items.simulator_for(training)
        model = self._simulator.chain.model
        self._item = model.sources["material"][model.controlled]  # of each entry of the action
        self._own = np.flatnonzero(controlled.is_own)[np.cumsum(controlled.is_own) - 1]
        self._groups = items.groups_of(self._simulator.chain)
        self.use, unit = use[self._item, np.newaxis], controlled.sold_in[:, np.newaxis]
        self.cover = self.use * (controlled.wait[:, np.newaxis] + 1)
        self.finest = np.maximum(self.use / unit // 128, 1) * unit

    def level(self) -> np.ndarray:
        return self.climb(_up_to, [share * self.cover for share in _COVERS])

    def climb(self, form: Form, starts: Iterable[np.ndarray]) -> np.ndarray:
        """All move together first. Where items are linked, each company's then move while the others stay."""

        def scores(found: np.ndarray) -> np.ndarray:
            self._count_run()
            worth = self._simulator.worth_by_item(Rule(ORDER_UP_TO, np.ascontiguousarray(form(found[self._own]))))
            return np.bincount(self._groups, worth)[self._groups[self._item]]

        best = climb_each(scores, starts, self.use / 4, self.finest)
        if self._groups.max() + 1 < len(self._groups):
            buyers = np.array([company for company, _ in self.controlled.items])
            for company in [*dict.fromkeys(buyers)] * _SWEEPS:
                best = climb_each(scores, [best], self.use / 2, self.finest, buyers == company)
        return best[self._own]
