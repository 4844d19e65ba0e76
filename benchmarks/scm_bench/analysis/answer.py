"""The answer for one case: which agent earns most, by how much, and whether that is proved."""

import math
from typing import Any

from scm_bench.analysis.standings import Standings
from scm_bench.report.tables import telling_percent

Row = dict[str, Any]


def answer(standings: Standings, agents: list[str], against: str, over: str) -> Row:
    """For two agents or more. `over` says what the money is for, such as "an episode"."""
    key = standings.ranked_by
    ranked = sorted(agents, key=lambda name: -standings.estimate(name, key)["mean"])
    best, second = ranked[:2]
    rival = against if against in ranked[1:] else second
    leads = {name: standings.difference(name, rival, key) or {} for name in ranked if name != rival}
    lead, margin = leads[best], standings.difference(best, second, key) or {}

    if is_proved(lead):
        sentence = f"{best} earns the most, {_amount(lead)} more than {rival} {over}{_ends(lead)}"
        if second != rival:
            outcome = "and is proved to beat" if is_proved(margin) else "but no difference is proved between it and"
            sentence += f", {outcome} the next best, {second}"
    elif not lead["mean"]:
        sentence = f"No difference is proved: {best} and {rival} earn the most, and the same"
    else:
        doubt = f"that may be luck{_ends(lead)}" if lead["ci95"] else "there is no interval to tell that from luck"
        opening = f"No difference is proved between {best} and {rival}"
        sentence = f"{opening}: {best} earns the most, {_amount(lead)} more {over}, but {doubt}"
        if surer := next((name for name in leads if is_proved(leads[name])), None):
            sentence += f", whereas {surer} is proved to beat {rival}, by {_amount(leads[surer])}"
    return {
        "sentence": f"{sentence}.",
        "ranked_by": key,
        "ranking": ranked,
        "best": best,
        "second": second,
        "best_vs_second": margin,
        "rival": rival,
        "best_vs_rival": lead,
        "is_proved": is_proved(lead),
    }


def is_proved(difference: Row) -> bool:
    return bool(difference["ci95"]) and difference["ci95"][0] > 0 and difference["win_rate"] > 0


def _amount(difference: Row) -> str:
    money, percent = _money(difference["mean"], difference), telling_percent(difference)
    return money if percent is None else f"{money} ({percent:.1f}%)"


def _ends(difference: Row) -> str:
    return " (95% interval: {} to {})".format(*(_money(end, difference) for end in difference["ci95"]))


def _money(value: float, difference: Row) -> str:
    """To three digits of the mean."""
    return f"{value:z,.{min(max(2 - math.floor(math.log10(abs(difference['mean']))), 0), 8)}f}"
