"""Adds the records up by period and item, and settles repeated, missing and negative amounts."""

import numpy as np
import pandas as pd

from scm_env import limits
from scm_env.errors import InputError
from scm_env.reader.calendar.timeline import Timeline
from scm_env.reader.layout.records import Records
from scm_env.reader.options import KEEP_ORDER, Options, counted, quoted, setting
from scm_env.reader.sources.grid import MOST_VALUES, Floats, Integers, Mask

_MISSING_REMEDY = 'Set the option missing (--missing) to "zero", "interpolate" or "drop"'
_OTHER_DATES = f"name another column with the option date, or set {KEEP_ORDER}"
_NET = f"If they are returns, {setting('returns', 'net')} takes them off earlier demand."
_LONG_GAP = 6  # times the usual step
_ROUNDING = 1e-12  # what is left of amounts that cancel, as a share of their size


def tabulate(
    records: Records, timeline: Timeline, stamps: Integers, options: Options, notes: list[str]
) -> pd.DataFrame:
    """A row for each period, and a column for each item. `stamps` are the records' labels on the timeline."""
    names, at = records.items.distinct, timeline.places[stamps]
    first, last = int(timeline.places.min()), int(timeline.places.max())
    periods, places = pd.factorize(at, sort=True)
    _refuse_size(len(places) if options.missing in (None, "drop") else last + 1 - first, len(names), timeline)
    cells = periods * len(names) + records.items.codes

    def totals(weights: Floats | None = None) -> np.ndarray:
        return np.bincount(cells, weights, len(places) * len(names)).reshape(len(places), -1)

    is_present = totals() > 0
    if is_present.sum() < len(cells):
        if not options.sums:
            raise _repeat(records, cells, at, timeline)
        each = f" for each of {len(names):,} items" if len(names) > 1 else ""
        count = last + 1 - first if options.missing == "zero" else len(places)
        notes.append(f"Added up {len(cells):,} rows into {counted(count, timeline.period)}{each}.")
    if len(names) == 1 and (np.diff(pd.unique(at)) < 0).any():
        notes.append("Put the rows in time order.")

    amounts = records.values
    if options.returns:
        amounts = _net_of_returns(amounts, records.items.codes, [timeline.days[stamps], at], notes)
    is_blank = np.isnan(amounts)
    # A total with a missing term is missing, unless that term counts as 0.
    values = totals(np.where(is_blank, 0, amounts) if options.missing == "zero" else amounts)
    if (amounts < 0).any():
        values[np.abs(values) < _ROUNDING * totals(np.abs(amounts))] = 0
    is_good = is_present & (values >= 0)
    if is_blank.all() or not is_good.any():
        raise InputError(f"column {quoted(names[0])} has only missing or negative values. Check the option column.")
    if (huge := (values > limits.QUANTITY).any(axis=0)).any():
        raise InputError(f"{quoted(names[huge][0])} adds up to more than {limits.QUANTITY:g}. Use a larger unit.")

    long_gap = _long_gap(timeline)
    if options.missing is None:
        if long_gap:
            raise InputError(f"{long_gap} If it is right, {_MISSING_REMEDY.lower()}, {_OTHER_DATES}.")
        _refuse_bad_values(records, values.ravel()[cells], at, timeline, options)
        _refuse_gaps(records, is_present, places, at, timeline)
    else:
        if (dropped := -values[values < 0].sum()) > 0:
            notes.append(f"Left out negative amounts of {dropped:,.10g} units in all. {_NET}")
        if options.missing == "zero" and (places[0], places[-1]) != (first, last):
            notes.append(
                f"The chosen rows run from {timeline.name(places[0])} to {timeline.name(places[-1])}, "
                f"and were given the file's span, {timeline.name(first)} to {timeline.name(last)}."
            )
        counts = {
            "missing value": is_blank.sum(),
            "negative value": (values < 0).sum(),
            "missing period": (last + 1 - first) * len(names) - is_present.sum(),
        }
        values, places = _mend(values, is_good, places, first, last, options.missing, notes)
        if faults := " and ".join(counted(int(count), fault) for fault, count in counts.items() if count):
            deed = {"zero": "Put 0 for", "interpolate": "Interpolated", "drop": "Dropped"}[options.missing]
            notes.append(f"{deed} {faults}, over {len(names):,} items." if len(names) > 1 else f"{deed} {faults}.")
            notes += [f"In {long_gap}"] if long_gap else []
    index = timeline.dates(places) if timeline.dates else pd.RangeIndex(1, len(values) + 1)
    return pd.DataFrame(values, index=index, columns=names.tolist(), copy=False)


def _refuse_size(periods: int, items: int, timeline: Timeline) -> None:
    if periods > limits.PERIODS or periods * items > MOST_VALUES:
        raise InputError(
            f"the file spans {counted(periods, timeline.period)} of {counted(items, 'item')}, and the limit is "
            f"{limits.PERIODS:,} periods and {MOST_VALUES:,} values. Set a longer period (--period), "
            "shorten the file, or look for a mistyped date."
        )


def _repeat(records: Records, cells: Integers, at: Integers, timeline: Timeline) -> InputError:
    second = int(pd.Index(cells).duplicated().argmax())
    first = int((cells == cells[second]).argmax())
    label = records.labels.texts[records.stamps[second]] if records.labels else timeline.name(at[second])
    item = f" of {quoted(records.items.at(second))}" if len(records.items.distinct) > 1 else ""
    clocks = " If the clocks changed, write the UTC offsets." if timeline.length < 1 else ""
    return InputError(
        f"rows {records.rows[first]} and {records.rows[second]} repeat the same period{item}, {quoted(label)}. "
        f"Choose one series with {records.choice}, or set {setting('repeated', 'sum')} or the option period "
        f"(--period) to add them up. If there should be no repeat, look for a mistyped date.{clocks}"
    )


def _net_of_returns(amounts: Floats, items: Integers, times: list[Integers], notes: list[str]) -> Floats:
    """Each negative amount cancels the latest demand for its item, of that day or earlier."""
    order = np.lexsort([amounts < 0, *times, items])
    left, uncovered = amounts[order].tolist(), 0.0
    for run in np.split(np.arange(len(order)), np.flatnonzero(np.diff(items[order])) + 1):
        earlier: list[int] = []
        for place in run.tolist():
            if left[place] > 0:
                earlier.append(place)
            elif left[place] < 0:
                owed, dust, left[place] = -left[place], -left[place] * _ROUNDING, 0.0
                while earlier and owed >= left[earlier[-1]] - dust:
                    owed -= left[earlier[-1]]
                    left[earlier.pop()] = 0.0
                if owed > dust and earlier:
                    left[earlier[-1]] -= owed
                elif owed > dust:
                    uncovered += owed
    if returned := -amounts[amounts < 0].sum():
        notes.append(f"Took returns of {returned - uncovered:,.10g} units off earlier demand.")
    if uncovered:
        notes.append(f"Left out returns of {uncovered:,.10g} units, which had no earlier demand to cancel.")
    return np.array(left)[np.argsort(order)]


def _refuse_bad_values(records: Records, totals: Floats, at: Integers, timeline: Timeline, options: Options) -> None:
    """`totals` has, for each record, the total that it is part of."""
    is_blank = np.isnan(records.values)
    if (bad := is_blank | ((totals < 0) & (records.values < 0))).any():
        first = int(bad.argmax())
        place = (
            f"row {records.rows[first]}, {'item' if options.is_table else 'column'} {quoted(records.items.at(first))}"
        )
        period = timeline.name(at[first])
        if is_blank[first]:
            raise InputError(
                f"{place}: the value for {period} is missing ({is_blank.sum():,} in all). {_MISSING_REMEDY}."
            )
        raise InputError(
            f"{place}: the demand for {period} is negative, {totals[first]:g}. Correct such amounts, or have them "
            f"treated as missing. {_MISSING_REMEDY}. {_NET}"
        )


def _refuse_gaps(records: Records, is_present: Mask, places: Integers, at: Integers, timeline: Timeline) -> None:
    if (jumps := np.diff(places) > 1).any():
        before, after = places[jumps.argmax() :][:2]
        absent = counted(int(np.ptp(places)) + 1 - len(places), timeline.period)
        raise InputError(
            f"column {quoted(timeline.column)}, taken for the dates: {timeline.name(before + 1)} is missing, between "
            f"rows {records.rows[at == before][0]} and {records.rows[at == after][0]} ({absent} in all). "
            f"{_MISSING_REMEDY}, add the rows up with the option period, {_OTHER_DATES}."
        )
    if not is_present.all():
        period, item = np.argwhere(~is_present)[0]
        raise InputError(
            f"{quoted(records.items.distinct[item])} has no row for {timeline.name(places[period])} "
            f"({counted(int((~is_present).sum()), 'such gap')} in all). {_MISSING_REMEDY}."
        )


def _long_gap(timeline: Timeline) -> str | None:
    """Describes a gap far longer than the usual step, by the date on the side that has fewer rows."""
    places = np.sort(pd.unique(timeline.places))
    steps = np.diff(places)
    if len(steps) < 2 or steps.max() <= _LONG_GAP * np.sort(steps)[(len(steps) - 1) // 2]:
        return None
    at = int(steps.argmax())
    odd, other = places[[at, at + 1] if 2 * (at + 1) < len(places) else [at + 1, at]]
    odd_row, other_row = (timeline.rows[timeline.places == place][0] for place in (odd, other))
    return (
        f"column {quoted(timeline.column)}, taken for the dates: {counted(int(steps[at]) - 1, timeline.period)} "
        f"are missing between {timeline.name(odd)} in row {odd_row} and {timeline.name(other)} "
        f"in row {other_row}, so a date may be mistyped. Check row {odd_row}."
    )


def _mend(
    values: Floats, is_good: Mask, places: Integers, first: int, last: int, missing: str, notes: list[str]
) -> tuple[Floats, Integers]:
    if missing == "zero":
        filled = np.zeros((last + 1 - first, values.shape[1]))
        filled[places - first] = np.where(is_good, values, 0)
        return filled, np.arange(first, last + 1)
    if missing == "drop":
        kept, how = places[is_good.all(axis=1)], "that some item lacks"
    else:
        start, end = places[is_good.argmax(axis=0)].max(), places[::-1][is_good[::-1].argmax(axis=0)].min()
        kept, how = np.arange(start, end + 1), "at the ends, which cannot be interpolated"
    if not kept.size or not is_good.any(axis=0).all():
        raise InputError(f"the items have no period in common. Choose fewer, or set {setting('missing', 'zero')}.")
    if len(kept) <= last - first and (missing != "drop" or values.shape[1] > 1):
        notes.append(f"Dropped {counted(last + 1 - first - len(kept), 'period')} {how}.")
    columns = [np.interp(kept, places[good], column[good]) for column, good in zip(values.T, is_good.T, strict=True)]
    return np.column_stack(columns), kept
