"""The answer for one case: which agent earns most, by how much, and whether that is proved."""

from datetime import datetime, timedelta

from scm_bench.analysis.intervals import Row, decimals_for, telling_percent
from scm_bench.analysis.standings import Standings
from scm_bench.design.cases import Case

_YEAR = timedelta(days=365.25)


def answer(standings: Standings, agents: list[str], against: str, case: Case) -> Row:
    """For two agents or more."""
    key, over = standings.ranked_by, _span(case)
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
    years = _years(case)
    if case.is_resampled:
        sentence += f". {_for_a_planner(standings, best, rival, lead['mean'], years)}"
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
        "gain_a_year": lead["mean"] / years if years else None,
    }


def _span(case: Case) -> str:
    """What the money is for."""
    if case.is_resampled:
        return f"over the {case.periods:,} held-out periods with stock counted"
    if case.conditions.warm_up:
        return f"in an episode's {case.periods - case.conditions.warm_up:,} counted periods"
    return "in an episode" if case.published else "in an episode with stock counted"


def _years(case: Case) -> float | None:
    """How long the played periods last, at the record's mean pace, which allows for days without trade."""
    dates = case.whole.dates or ()
    if not case.is_resampled or len(dates) < 2:
        return None
    first, last = (datetime.fromisoformat(date).replace(tzinfo=None) for date in (dates[0], dates[-1]))
    return case.periods * ((last - first) / _YEAR) / (len(dates) - 1)


def _for_a_planner(standings: Standings, best: str, rival: str, gain: float, years: float | None) -> str:
    """The money a year, the fill rates, and the stock: its value, or its units if it costs nothing."""
    fill, value, units = (
        [standings.estimate(name, key)["mean"] for name in (best, rival)]
        for key in ("fill_rate", "mean_stock_value", "mean_stock")
    )
    stock = f"stock worth {_money(value[0])} on average, against {_money(value[1])}"
    if not any(value):
        stock = f"{_money(units[0])} units on average, against {_money(units[1])}"
    yearly = f"At that rate, the difference is {_money(gain / years)} a year. " if years and gain else ""
    service = "" if fill[0] is None else f"fills {fill[0]:.1%} of demand, against {fill[1]:.1%} for {rival}, and "
    return f"{yearly}{best} {service}holds {stock}"


def is_proved(difference: Row) -> bool:
    return bool(difference["ci95"]) and difference["ci95"][0] > 0 and difference["win_rate"] > 0


def _amount(difference: Row) -> str:
    money, percent = _money(difference["mean"]), telling_percent(difference)
    return money if percent is None else f"{money} ({percent:.1f}%)"


def _ends(difference: Row) -> str:
    low, high = (_money(end, like=difference["mean"]) for end in difference["ci95"])
    return f" (95% interval: {low} to {high})"


def _money(value: float, like: float | None = None) -> str:
    """To three digits, or to the decimals that `like` has then."""
    size = like or value
    return f"{value:z,.{decimals_for(size, digits=3)}f}" if size else "0"
