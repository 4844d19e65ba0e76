"""A file's amounts, each with its item and its date, and their places on the file's calendar."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from scm_env.errors import InputError
from scm_env.reader.calendar.dates import Labels, read_dates
from scm_env.reader.calendar.spellings import SPELLINGS, Reading, normalise
from scm_env.reader.calendar.timeline import Timeline, by_period, lay_out
from scm_env.reader.options import Options, counted, fold, quoted, setting, tidy
from scm_env.reader.sources.grid import Floats, Integers, Memo, Texts


@dataclass(frozen=True)
class Records:
    """The arrays have an entry for each amount, in the file's order."""

    rows: Integers
    items: Texts
    values: Floats
    labels: Labels | None  # the dates of the whole file
    stamps: Integers  # each amount's label
    choice: str = "the option where (--where)"  # how one series might be chosen from several
    groups: str | None = None  # the heading of a report's groups, if they name the items


def item_names(cells: Texts, notes: list[str]) -> Texts:
    """As in `where`, names that differ only in letter case or spaces are one. The first spelling stands for all."""
    cells = cells.map(tidy)
    folded = Texts.of(cells.distinct).map(fold)
    names = cells.distinct[folded.firsts()][folded.codes]
    if (merged := names != cells.distinct).any():
        notes.append(
            f"Took {quoted(cells.distinct[merged][0])} for {quoted(names[merged][0])} "
            f"({counted(int(merged.sum()), 'such spelling')} in all)."
        )
    if "" in names:
        notes.append(f'Called the item "(blank)" in {counted(int(cells.test(lambda name: not name).sum()), "row")}.')
    return Texts.of([name or "(blank)" for name in names], cells.codes)


def place_in_time(records: Records, options: Options, memo: Memo, notes: list[str]) -> tuple[Timeline, Integers]:
    """A timeline whose span is the one to be filled, and each record's label on it."""
    if records.labels is None:
        return _in_file_order(records, options, notes)
    stamps, used = pd.factorize(records.stamps)
    known, reading, whole = _calendar(records.labels, used, options, memo, notes)
    used = pd.Index(known).get_indexer(used)
    is_all = options.missing == "zero" or len(used) == len(known)
    has_own_step = not (is_all or options.period or len(used) == 1)
    timeline = lay_out(reading.of(used)) if has_own_step else whole
    notes += timeline.notes
    if timeline.period != whole.period:
        notes.append(
            f"The chosen rows step by the {timeline.period}, but the whole file by the {whole.period}. "
            f"For the file's step and span, set {setting('missing', 'zero')}."
        )
    elif timeline.period[0].isdecimal() and timeline.dates and not options.period:
        notes.append(f"The dates step by the {timeline.period}. For a shorter step, set the option period (--period).")
    if options.period:
        timeline = by_period(whole, reading.length, options.period, notes)
        if options.missing != "zero" and whole.period not in (timeline.period, "period"):
            _note_absent_steps(whole.places[used][stamps], records.items, whole.period, notes)
    if not is_all and not has_own_step:
        timeline = replace(timeline, places=timeline.places[used], days=timeline.days[used])
    rows = records.labels.rows[known] if is_all else records.rows[np.unique(stamps, return_index=True)[1]]
    return replace(timeline, rows=rows, column=records.labels.column), used[stamps] if is_all else stamps


def _calendar(
    labels: Labels, used: Integers, options: Options, memo: Memo, notes: list[str]
) -> tuple[Integers, Reading, Timeline]:
    """The labels that make the file's calendar, and their meaning. Only those that are `used` must be dates."""

    def read(known: Integers, notes: list[str]) -> tuple[Integers, Reading, Timeline]:
        return known, *read_dates(labels.of(known), options, notes)

    if (labels.texts[used] == "").any():
        return read(used, notes)
    key = labels, options.dayfirst, options.sums, options.period
    try:
        return memo.get(key, lambda notes: read(np.flatnonzero(labels.texts != ""), notes), notes)
    except InputError as error:
        remark = f"The calendar leaves out some of the rows that were not chosen, because of {error}"
    pattern = SPELLINGS[read(used, [])[1].spelling]
    if options.missing == "zero":
        used = np.flatnonzero([pattern.fullmatch(normalise(text)) is not None for text in labels.texts])
    notes.append(remark)
    return read(used, notes)


def _in_file_order(records: Records, options: Options, notes: list[str]) -> tuple[Timeline, Integers]:
    if options.period or options.count:
        raise InputError("the options period and count need dates. Name their column with the option date (--date).")
    if not options.ignores_dates:
        notes.append("Found no dates, so kept the rows in the file's order.")
    items = records.items
    lengths = np.bincount(items.codes)
    if np.ptp(lengths):
        raise InputError(
            f"without dates the items cannot be lined up: {quoted(items.distinct[lengths.argmax()])} has "
            f"{counted(lengths.max(), 'row')}, and {quoted(items.distinct[lengths.argmin()])} has {lengths.min():,}. "
            "Name the column of dates with the option date (--date)."
        )
    places = np.arange(lengths[0])
    stamps = pd.Series(items.codes).groupby(items.codes).cumcount().to_numpy()
    return Timeline("period", places, places, rows=records.rows[items.codes == 0]), stamps


def _note_absent_steps(places: Integers, items: Texts, step: str, notes: list[str]) -> None:
    count = len(items.distinct)
    if absent := (int(np.ptp(places)) + 1) * count - len(pd.unique(places * count + items.codes)):
        notes.append(f"The totals count nothing for {counted(absent, step)} without a row.")
