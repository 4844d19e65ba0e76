"""`Results`, and the files that hold them."""

import csv
import io
import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import Field, FiniteFloat

from scm_bench.analysis.intervals import Row
from scm_bench.report import markup, tables, terminal
from scm_env import InputError
from scm_env.internals import stored

if TYPE_CHECKING:
    import pandas as pd

_NAMES, _COUNTS = ("scenario", "agent", "company", "item"), ("format", "run", "episode", "seed", "clipped")
_FILES = {"episodes": "episodes.csv", "companies": "companies.csv", "items": "by-item.csv"}
# A spreadsheet takes a cell that begins so for a formula. An apostrophe keeps it text.
_NEEDS_APOSTROPHE = ("=", "+", "-", "@", "\t", "\r", "\n", " ", "'")


class Results:
    """What `benchmark` found. Printing it gives the table.

    `summary` is the object that `scm-env bench --json` prints, and `failures` its list of failed agents.
    """

    def __init__(self, summary: Row, episodes: list[Row], companies: list[Row], items: list[Row] | None = None) -> None:
        self.summary, self.failures = summary, summary["failures"]
        self._rows = {"episodes": episodes, "companies": companies, "items": items or []}

    @property
    def episodes(self) -> "pd.DataFrame":
        """A row for each scenario, agent and episode."""
        return self._frame("episodes")

    @property
    def companies(self) -> "pd.DataFrame":
        """A row for each scenario, agent, episode and company."""
        return self._frame("companies")

    @property
    def items(self) -> "pd.DataFrame":
        """A row for each scenario with an assortment, agent and item."""
        return self._frame("items")

    def _frame(self, name: str) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self._rows[name])

    def to_markdown(self, table: str | None = None) -> str:
        """All tables as Markdown, or those of one kind.

        The kinds are "leaderboard", "fitted", "products", "companies", "service", "overview", "suite" and "sweep".
        """
        return markup.as_markup(self.summary, "markdown", table)

    def to_latex(self, table: str | None = None) -> str:
        """The same as LaTeX, for the packages booktabs and graphicx."""
        return markup.as_markup(self.summary, "latex", table)

    def __str__(self) -> str:
        return "\n".join([terminal.as_text(self.summary), *tables.remarks(self.summary)])

    __repr__ = __str__


def write_outputs(folder: Path, summary: Row, tidy: dict[str, list[Row]], drawn: list[Row]) -> None:
    from scm_bench.report.page import render

    for name, rows in tidy.items():
        if rows or name != "items":
            stored.write_atomically(folder / _FILES[name], _as_csv(rows))
    stored.write_atomically(folder / "results.json", json.dumps(summary, indent=2) + "\n")
    stored.write_atomically(folder / "report.html", render(summary, drawn))


def _as_csv(rows: list[Row]) -> str:
    text = io.StringIO()
    columns = dict.fromkeys(key for row in rows for key in row)
    writer = csv.DictWriter(text, [*columns, "format"], lineterminator="\n")
    writer.writeheader()
    for row in rows:
        writer.writerow(row | {key: as_text(row[key]) for key in _NAMES if key in row} | {"format": stored.FORMAT})
    return text.getvalue()


def as_text(name: str) -> str:
    """The name as a CSV cell that a spreadsheet does not take for a formula."""
    return f"'{name}" if name.startswith(_NEEDS_APOSTROPHE) else name


class _Estimate(stored.Part):
    mean: FiniteFloat | None
    ci95: tuple[FiniteFloat, FiniteFloat] | None


class _Difference(_Estimate):
    percent: FiniteFloat | None
    win_rate: FiniteFloat


class _Profit(stored.Part):
    scenario: str
    episodes: int
    profit: _Estimate
    vs_no_control: _Difference | None


class _Ceiling(_Profit):
    ceiling: str


class _Result(_Profit):
    agent: str
    adjusted_vs_no_control: _Difference | None
    fill_rate: _Estimate
    share_of_gap: FiniteFloat | None
    companies: dict[str, Any]


class _Note(stored.Part):
    scenario: str
    note: str


class _Failure(stored.Part):
    scenario: str
    agent: str
    seed: int | None
    period: int | None
    error: str


class _Assortment(stored.Part):
    scenario: str
    items: int


class _SummaryFile(stored.Document):
    results: list[_Result]
    ceilings: list[_Ceiling]
    failures: list[_Failure]
    notes: list[_Note]
    assortments: list[_Assortment] = Field(default_factory=list)


def load(folder: str | os.PathLike[str]) -> Results:
    """The results that a run wrote to `folder`. It runs no code from them."""
    file = stored.read(Path(folder) / "results.json", "results", _SummaryFile)
    summary = file.model_dump(mode="json", exclude_unset=True)
    results = summary["results"]
    counts = [(row["episodes"] * row.get("runs", 1), len(row["companies"])) for row in results]
    episodes = _read_csv(Path(folder) / _FILES["episodes"], sum(count for count, _ in counts))
    companies = _read_csv(Path(folder) / _FILES["companies"], sum(count * each for count, each in counts))
    sizes = {row["scenario"]: row["items"] for row in summary.get("assortments", ())}
    count = sum(sizes.get(row["scenario"], 0) for row in results)
    return Results(summary, episodes, companies, _read_csv(Path(folder) / _FILES["items"], count) if count else [])


def _read_csv(path: Path, expected: int) -> list[Row]:
    try:
        with open(path, encoding="utf-8-sig", newline="") as file:
            rows = [{key: _value(key, text) for key, text in row.items()} for row in csv.DictReader(file)]
        formats = {row.pop("format") for row in rows}
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except (ValueError, TypeError, KeyError, AttributeError, csv.Error) as error:
        raise InputError(f"{path} is damaged: {type(error).__name__}: {error}.") from None
    if formats - {stored.FORMAT}:
        raise InputError(f"{path} has format {max(formats)}, but this scm-env reads {stored.FORMAT}. Upgrade it.")
    if len(rows) != expected:
        raise InputError(f"{path} is damaged: it has {len(rows)} rows, and results.json counts {expected}.")
    return rows


def _value(key: str, text: str) -> Any:
    if key in _NAMES:
        return text.removeprefix("'")
    return int(text) if key in _COUNTS else None if text == "" else float(text)
