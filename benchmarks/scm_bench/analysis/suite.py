"""One figure over several scenarios: the interquartile mean (IQM) of a normalised gain, with a stratified bootstrap.

A *score* is one training run's mean gain over the yardstick on one scenario, as a share of the costs that the
yardstick pays there for other things than buying and making. Unlike its profit, those are never near 0 by accident,
and unlike the best agent's gain, they do not depend on who else is entered.
"""

import numpy as np

from scm_bench.analysis.intervals import Row
from scm_bench.analysis.standings import Standings
from scm_bench.design.cases import Case

_NOT_FOR_ORDERING_TO_SAVE = ("revenue", "purchase_cost", "production_cost")
_REPLICATES, _DRAWS_AT_ONCE = 2000, 1_000_000


def over_the_suite(played: list[tuple[Case, Standings]], agents: list[str], against: str) -> list[Row]:
    """A row for each agent that has a result on every scenario in which the yardstick has costs to save."""
    scored = [(case, standings, scale) for case, standings in played if (scale := _costs_to_save(standings, against))]
    rows = []
    for agent in agents if len(scored) > 1 else ():
        if agent == against or not all(agent in standings for _, standings, _ in scored):
            continue
        scores, replicates = zip(*(_scores(*each, agent, against) for each in scored), strict=True)
        ends = None
        if all(each is not None for each in replicates):
            ends = np.quantile(interquartile_mean(np.hstack(replicates)), (0.025, 0.975)).tolist()
        iqm = {"mean": float(interquartile_mean(np.hstack(scores))), "ci95": ends}
        by_scenario = {case.name: float(own.mean()) for (case, *_), own in zip(scored, scores, strict=True)}
        rows.append({"agent": agent, "iqm": iqm, "scores": by_scenario})
    return rows


def interquartile_mean(scores: np.ndarray) -> np.ndarray:
    """Along the last axis, the mean without the lowest and the highest quarter, each rounded down."""
    count = scores.shape[-1]
    return np.sort(scores)[..., count // 4 : count - count // 4].mean(axis=-1)


def _costs_to_save(standings: Standings, against: str) -> float:
    terms = standings.terms(against) if against in standings else {}
    return sum(cost for term, cost in terms.items() if term not in _NOT_FOR_ORDERING_TO_SAVE)


def _scores(
    case: Case, standings: Standings, scale: float, agent: str, against: str
) -> tuple[np.ndarray, np.ndarray | None]:
    """Each run's score, and a row of them for each bootstrap replicate, if the scenario's luck can be told."""
    own, yardstick = (standings.samples(name, standings.ranked_by) / scale for name in (agent, against))
    scores = own - yardstick.mean(axis=0)
    is_fixed = bool(case.published and not case.published.long_run)
    if not case.has_intervals or (own.shape[1] == 1 and not is_fixed):
        return scores[:, 0], None
    own, yardstick = (_resampled(side, standings.is_resampled, stream) for stream, side in enumerate((own, yardstick)))
    return scores[:, 0] if standings.is_resampled else scores.mean(axis=1), own - yardstick.mean(axis=1, keepdims=True)


def _resampled(samples: np.ndarray, is_recorded: bool, stream: int) -> np.ndarray:
    """For each replicate, the means of runs that are drawn again, on episodes that are drawn again.

    Every scenario and agent gets the same draws of episodes, since they share their seeds. A recorded run is one
    episode, so it strays as far as one resampled episode does.
    """
    runs, count = samples.shape
    rng = np.random.default_rng(0)
    if is_recorded:
        strayed = samples[:, :1] + samples - samples.mean(axis=1, keepdims=True)
        means = strayed[:, rng.integers(count, size=_REPLICATES)]
    else:
        batches = np.array_split(np.arange(_REPLICATES), min(1 + _REPLICATES * count // _DRAWS_AT_ONCE, _REPLICATES))
        means = np.hstack([samples[:, rng.integers(count, size=(len(each), count))].mean(axis=2) for each in batches])
    drawn_runs = np.random.default_rng([1, stream]).integers(runs, size=(_REPLICATES, runs))
    return np.take_along_axis(means.T, drawn_runs, axis=1)
