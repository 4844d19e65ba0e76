"""Judging a run against a baseline: has an agent's profit fallen, or its gain over no-control, and is it luck?"""

from typing import Any, NamedTuple

import numpy as np

from scm_bench.analysis.intervals import decimals_for, half_width
from scm_bench.design.entrants import YARDSTICK
from scm_bench.report import tables
from scm_env import InputError

FALSE_ALARMS = 0.01  # the most that a whole paired check may fail by luck
Profits = dict[str, dict[str, np.ndarray]]  # by scenario and agent: a row for each training run, a column an episode


class Rules(NamedTuple):
    tolerance: float  # the fall allowed, as a share of profit
    gain_tolerance: float | None = None  # the same, as a share of the gain over no-control
    paired: bool = False  # whether a fall must also be more than luck


class Verdict(NamedTuple):
    passed: bool
    table: str
    rows: list[dict[str, Any]]
    other_versions: tuple[str, ...] = ()  # the libraries that have changed since the baseline


def check_tolerances(tolerance: Any, gain_tolerance: Any = None) -> None:
    if tolerance is not None and not (isinstance(tolerance, int | float) and 0 <= tolerance < 1):
        raise InputError(f"The tolerance is a share of profit, from 0 to below 1, such as 0.01. It is {tolerance!r}.")
    if gain_tolerance is not None and not (isinstance(gain_tolerance, int | float) and 0 <= gain_tolerance <= 1):
        raise InputError(
            f"The gain tolerance is a share of the gain over no-control, from 0 to 1. It is {gain_tolerance!r}."
        )


def judge(before: Profits, now: Profits, rules: Rules, has_failures: bool) -> Verdict:
    """A row for each scenario and agent of the baseline. Without `rules.paired`, only the means of `before` count."""
    pairs = [(scenario, agent) for scenario, agents in before.items() for agent in agents]
    # The chance of a false alarm is shared among the tests that could raise one (Bonferroni).
    tests = sum(agent != YARDSTICK for _, agent in pairs) * (1 if rules.gain_tolerance is None else 2)
    level = FALSE_ALARMS / max(tests, 1) if rules.paired else None
    rows = [{"scenario": s, "agent": a} | _row(before[s], now.get(s, {}), a, rules, level) for s, a in pairs]
    passed = all(row["passed"] for row in rows) and not has_failures
    return Verdict(passed, f"{_table(rows, rules)}\n\nCheck {'passed' if passed else 'FAILED'}: {_terms(rules)}", rows)


def _row(
    before: dict[str, np.ndarray], now: dict[str, np.ndarray], agent: str, rules: Rules, level: float | None
) -> dict[str, Any]:
    if agent not in now:
        return {"baseline": float(before[agent].mean()), "now": None, "passed": False}
    rounding = 1e-12 * abs(before[agent].mean())
    # no-control draws nothing, so a change in its profit is the environment's and never luck.
    row = _compare(before[agent], now[agent], rules.tolerance, rounding, None if agent == YARDSTICK else level)
    if rules.gain_tolerance is not None and agent != YARDSTICK and YARDSTICK in now:
        gain_then, gain_now = (profits[agent] - profits[YARDSTICK] for profits in (before, now))
        row["gain"] = _compare(gain_then, gain_now, rules.gain_tolerance, rounding, level)
        row["profit_passed"], row["passed"] = row["passed"], row["passed"] and row["gain"]["passed"]
    return row


def _compare(before: np.ndarray, now: np.ndarray, share: float, rounding: float, level: float | None) -> dict[str, Any]:
    was, fall = float(before.mean()), float(before.mean() - now.mean())
    found = {"baseline": was, "now": float(now.mean()), "passed": bool(fall <= share * abs(was) + rounding)}
    if level is None:
        return found
    luck = reach_of_luck(before - now, level)
    return found | {"luck": luck, "passed": found["passed"] or fall <= luck}


def reach_of_luck(differences: np.ndarray, level: float) -> float:
    """The mean that paired differences pass by luck alone with chance `level`: a one-sided Student t bound.

    With several training runs, the variances of the mean over episodes and over runs are added, on
    Satterthwaite's degrees of freedom.
    """
    means = [differences.mean(axis) for axis in (0, 1) if differences.shape[1 - axis] > 1]
    return half_width([(float(each.var(ddof=1)) / len(each), len(each) - 1) for each in means], 1 - level)


def _table(rows: list[dict[str, Any]], rules: Rules) -> str:
    luck = ["luck"] if rules.paired else []
    gain = [] if rules.gain_tolerance is None else ["gain then", "gain now", *luck]
    cells = []
    for row in rows:
        before, now, its_gain = row["baseline"], row["now"], row.get("gain", {})
        change = tables.figure((now - before) / abs(before) if before and now is not None else None, "+z.2%")
        amounts = [before, now, *(row.get(key) for key in luck), *map(its_gain.get, ("baseline", "now", *luck))]
        money = [tables.figure(amount, f"z,.{decimals_for(before)}f") for amount in amounts]
        figures = [*money[:2], change, *money[2 : 2 + len(luck) + len(gain)]]
        cells.append([row["scenario"], row["agent"], *figures, _word(row)])
    return tables.text_table(["scenario", "agent", "baseline", "now", "change", *luck, *gain, "verdict"], cells, left=2)


def _word(row: dict[str, Any]) -> str:
    if row["passed"]:
        return "ok"
    return "FAILED" if row["now"] is None else "GAIN FELL" if row.get("profit_passed") else "FELL"


def _terms(rules: Rules) -> str:
    terms = f"the tolerance is a fall of {100 * rules.tolerance:g}%"
    if rules.gain_tolerance is not None:
        terms += f" in profit, and of {100 * rules.gain_tolerance:g}% in the gain over {YARDSTICK}"
    if rules.paired:
        terms += f". A fall within `luck` passes too, so that at most {FALSE_ALARMS:.0%} of checks fail by chance"
    return f"{terms}."
