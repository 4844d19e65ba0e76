"""`plan`: from the sales so far, a stock list and the open orders to today's decisions."""

import datetime
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from scm_bench.design.conditions import Conditions
from scm_bench.design.entrants import entry_for
from scm_bench.execution.progress import TimeLeft
from scm_env import InputError, Scenario
from scm_env.internals import TIME_LIMIT, ScenarioSource, require_choice

if TYPE_CHECKING:
    import pandas as pd

    from scm_bench.ordering.lists import ListSource

AGENT = "projected-stock"


@dataclass(frozen=True, eq=False)
class Plan:
    """Today's decisions. Period 1 follows the last recorded one, and `start` is its date if the sales have dates.

    `orders` has a row for each source: `company`, `item`, `source` (empty for an item's own), `supplier`, `quantity`,
    and `due`, the period that it must be there for. `runs_out` is the period in which the item is forecast to run
    out, if that is before anything can arrive. Both are dates if there is a `start`. The other columns give the reason.

    `production` has the `quantity` that each plant makes of each `item` in each `period` that it plans, if demand is
    as forecast, today's orders come on time, and later ones are the plan's own.

    `warnings` are the doubts about the lists, which were also issued. `notes` say how the files were read.
    """

    orders: "pd.DataFrame"
    production: "pd.DataFrame"
    start: "pd.Timestamp | None"
    warnings: tuple[str, ...]
    notes: tuple[str, ...]


def plan(
    scenario: ScenarioSource,
    agent: Any = AGENT,
    stock: "ListSource | None" = None,
    open_orders: "ListSource | None" = None,
    *,
    today: datetime.date | str | None = None,
    period_ends: bool = False,
    missing: str | None = None,
    dayfirst: bool | None = None,
    encoding: str | None = None,
    solver: Any = "auto",
    time_limit: float = TIME_LIMIT,
) -> Plan:
    """What `agent` orders at the close of the scenario's recorded sales, which are all its past.

    The agent is given as to `benchmark`. It is fitted on that past, unless it was saved or came from `make`. If it has
    a method `reasons()`, each array in that dict becomes a column, with a value for each entry of the action.

    `stock` is a file or a DataFrame with `item`, `on_hand` and perhaps `backlog`, `expires`, `down`, `at_dock`, `made`,
    `lost` and `expired`. It must list each item, unless `missing` is "zero". `open_orders` has `item`, `quantity` and
    `due`, a date or a period from 1, and perhaps `source` or `supplier`. Several companies add `company` to both. A
    list that is left out is taken from the scenario's opening. `dayfirst` and `encoding` are as for `read_demand`. The
    sales should end just before `today`. Their dates are the periods' first days, or with `period_ends` the last.
    """
    import pandas as pd

    from scm_bench.ordering import calendar, deciding, lists, opening, position, tables
    from scm_bench.ordering.open_orders import take_orders
    from scm_bench.ordering.stock import StockList

    if missing is not None:
        require_choice("value of missing", missing, ["zero"])
    loaded, entry, day = Scenario.load(scenario), entry_for(agent), _day(today)
    recorded = opening.recorded_periods(loaded)
    starts = calendar.coming_starts(loaded.dates and loaded.dates[:recorded], period_ends)
    now, notes, doubts = position.Position.stated_in(loaded), list[str](), list(_of_dates(starts, day))

    not_planned: list[str] = []
    if stock is None:
        doubts.append("No stock list was given, so the scenario's initial stocks count as today's.")
    else:
        lines = lists.read_list(stock, lists.STOCK, encoding, notes, doubts)
        listed = StockList(loaded, lines, lists.title(stock, lists.STOCK), doubts)
        listed.check_each_once(missing == "zero")
        listed.take_amounts(now)
        listed.take_counts(now)
        listed.take_dates(now, starts, dayfirst)
        listed.take_outages(now)
        not_planned = listed.unknown
    if open_orders is None:
        counted = "the scenario's in_transit counts" if any(now.under_way.values()) else "nothing counts"
        doubts.append(f"No list of open orders was given, so {counted} as on order.")
    else:
        lines = lists.read_list(open_orders, lists.OPEN_ORDERS, encoding, notes, doubts)
        take_orders(now, loaded, lines, not_planned, starts, day, dayfirst, doubts)
    current = opening.as_of_today(loaded, now, doubts)
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)

    conditions = Conditions(current, solver, time_limit=time_limit)
    decision = deciding.decide(entry, conditions, now, TimeLeft(f"Fitting {entry.name}"))
    if decision.chain.action == "gain":
        notes += opening.unlike_an_episode(loaded, now, decision.chain.layout.perishes)
    if len(decision.chain.layout.held) < len(decision.chain.layout.sources):
        notes.append("An order to another company is placed in period 1. It is shown as it will be on the forecast.")
    return Plan(
        tables.orders_table(current, now, decision, starts),
        tables.production_table(current, decision, starts),
        None if starts is None else pd.Timestamp(starts[0]),
        tuple(doubts),
        (*current.notes, *notes),
    )


def _day(today: datetime.date | str | None) -> np.datetime64:
    try:
        moment = datetime.datetime.fromisoformat(str(today or datetime.date.today()))
    except ValueError:
        raise InputError(f"today is {today!r}. Give a date such as 2025-03-31.") from None
    return np.datetime64(moment.date())


def _of_dates(starts: np.ndarray | None, today: np.datetime64) -> Iterator[str]:
    if starts is None:
        return
    days = starts.astype("M8[D]")
    if behind := int(np.searchsorted(starts[1:], today, side="right")):
        count = f"{behind:,} period(s)" if behind < len(starts) - 1 else "many periods"
        yield (
            f"The sales end on {days[0] - 1}, {count} before today ({today}). The orders are those of {days[0]}. "
            "For today's, export the sales again."
        )
    elif today < days[0] - 1:
        yield (
            f"The last period of the sales runs until {days[0] - 1}, and today is {today}. "
            "Its sales so far count as a whole period's, which lowers the forecast. If the sales are dated by the "
            "last day of each period, set period_ends (--period-ends)."
        )
