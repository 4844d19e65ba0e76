"""Random series in random dialects are read back, and damage never gets past as another exception."""

import csv
import io
from datetime import date

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from scm_env.errors import InputError

repeatable = settings(max_examples=150, derandomize=True, database=None, deadline=None)

SPELLINGS = {
    "D": ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d-%b-%y", "%B %d, %Y", "%Y%m%d"],
    "W-MON": ["%G-W%V", "%G W%V", "%Y/%m/%d 00:00:00"],
    "MS": ["%Y-%m", "%b-%y", "%B %Y", "%m/%Y", "%YM%m", "%m/%d/%Y", "%d/%m/%y"],
    "QE": ["%Y-%m-%d", "%b %Y"],
}
MARKS = [(".", ""), (",", ""), (".", ","), (",", "."), (",", "\xa0"), (".", "'")]


@st.composite
def exports(draw):
    """The text of an export, the options that it needs, and its values in time order."""
    # With over twelve periods, only one reading of day and month is free of gaps.
    cents = draw(st.lists(st.integers(0, 10**9), min_size=14, max_size=30))
    frequency = draw(st.sampled_from(list(SPELLINGS)))
    spelling = draw(st.sampled_from(SPELLINGS[frequency]))
    days = pd.date_range(draw(st.dates(date(1955, 1, 1), date(2035, 1, 1))), periods=len(cents), freq=frequency)
    marks = str.maketrans(dict(zip(".,", draw(st.sampled_from(MARKS)), strict=True)))
    numbers = [f"{amount / 100:,.2f}".translate(marks) for amount in cents]
    body = draw(st.permutations(list(zip(days.strftime(spelling), numbers, strict=True))))

    layout = draw(st.sampled_from(["plain", "numbered", "wide", "long", "across"]))
    rows, options = [("Date", "Quantité"), *body], {}
    if layout == "numbered":
        rows = [(number or "", *row) for number, row in enumerate(rows)]
    elif layout == "wide":
        rows, options = (
            [(*row, 7 if number else "Price") for number, row in enumerate(rows)],
            {"column": "QUANTITÉ"},
        )
    elif layout == "long":
        rows = [("Item", *rows[0]), *(line for row in body for line in [("Tea", row[0], 1), ("Café", *row)])]
        options = {"where": {"item": "café"}}
    elif layout == "across":
        rows = list(zip(*rows, strict=True))
    titles = draw(st.lists(st.sampled_from([["Sales, by period"], [], ["Printed", "2024-05-06"]]), max_size=3))
    footers = draw(st.lists(st.sampled_from([[], ["Source: our books"], ["Total", "1"]]), max_size=2))

    text = io.StringIO()
    csv.writer(
        text,
        delimiter=draw(st.sampled_from(",;\t|")),
        quoting=draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
        lineterminator=draw(st.sampled_from(["\n", "\r\n"])),
    ).writerows([*titles, *rows, *footers])
    return text.getvalue(), options, [amount / 100 for amount in cents]


def outcome(read, content, options):
    """A sound series, or None if the file is refused by name."""
    try:
        series = read(content, **options)
    except InputError as error:
        message = str(error)
    else:
        return series
    assert "sales.csv: " in message
    return None


def is_sound(series):
    is_ordered = series.index.is_monotonic_increasing and series.index.is_unique
    return len(series) > 0 and is_ordered and np.isfinite(series).all() and (series >= 0).all()


@repeatable
@given(exports(), st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]))
def test_a_series_is_read_back_from_any_dialect(read, export, encoding):
    text, options, values = export
    assert read(text.encode(encoding), **options).tolist() == values


@repeatable
@given(exports(), st.data(), st.sampled_from([None, "zero", "interpolate", "drop"]))
def test_a_damaged_file_gives_a_sound_series_or_a_refusal(read, export, data, missing):
    text, options, _ = export
    content = bytearray(text.encode())
    scraps = st.binary(max_size=3) | st.text('",;\n\t-.09e ', max_size=4).map(str.encode)
    for _ in range(data.draw(st.integers(1, 4))):
        start = data.draw(st.integers(0, len(content)))
        content[start : start + data.draw(st.integers(0, 20))] = data.draw(scraps)
    series = outcome(read, bytes(content), {**options, "missing": missing})
    assert series is None or is_sound(series)


SCRAPS = [
    *',;\n\n\n\t" -.0',
    "1",
    "12",
    "2024",
    "Jan",
    "Q1",
    "W53",
    "Total",
    "Date",
    "Year",
    "NA",
    "²",
    "9:30",
]


@repeatable
@given(st.lists(st.sampled_from(SCRAPS), max_size=40).map("".join), st.sampled_from([None, "sum"]))
def test_a_jumble_gives_a_sound_series_or_a_refusal(read, text, repeated):
    series = outcome(read, text, {"repeated": repeated})
    assert series is None or is_sound(series)
