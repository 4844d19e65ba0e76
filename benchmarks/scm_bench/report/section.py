"""`Section`: one scenario's part of a summary, as the tables that the terminal and the page share."""

from typing import Any, NamedTuple

from scm_bench.design.entrants import YARDSTICK
from scm_bench.report.tables import decimals_for, figure, interval

Row = dict[str, Any]


class Table(NamedTuple):
    header: list[str]
    rows: list[list[str]]


def sections(summary: Row) -> list["Section"]:
    """One for each scenario that has results."""
    return [Section(summary, name) for name in dict.fromkeys(row["scenario"] for row in summary["results"])]


class Section:
    """It takes the summaries of release 0.1 too, which have no answers, products or fitted numbers."""

    def __init__(self, summary: Row, name: str) -> None:
        self.name, self.settings = name, summary.get("settings", {}).get("scenarios", {}).get(name, {})
        self.results, self.ceilings, self.timing, self.notes, answers, published = (
            [row for row in summary.get(key, ()) if row["scenario"] == name]
            for key in ("results", "ceilings", "timing", "notes", "answers", "published")
        )
        self.answer, self.against = answers[0] if answers else None, summary.get("against", YARDSTICK)
        self.published = published[0] if published else None
        self.is_recorded = self.settings.get("trial") == "unbroken"
        self._versus = "vs_no_control" if self.against == YARDSTICK else "vs_against"
        self.profit_key = "adjusted_profit" if self.is_recorded else "profit"
        self.difference_key = f"adjusted_{self._versus}" if self.is_recorded else self._versus
        self.ranked = sorted(self.results, key=lambda row: -row[self.profit_key]["mean"])
        self.decimals = decimals_for(self.results[0]["profit"]["mean"])

    @property
    def extent(self) -> str:
        episodes = self.results[0]["episodes"]
        if self.is_recorded:
            return f"{self.settings['periods']:,} held-out periods, with closing stock counted"
        warm_up = f", after a warm-up of {self.settings['warm_up']:,} periods" if "warm_up" in self.settings else ""
        return f"{episodes} episode{'s' * (episodes > 1)}{warm_up}"

    @property
    def citation(self) -> str | None:
        if not self.published:
            return None
        cost, standing, source = (self.published[key] for key in ("cost", "standing", "source"))
        return f"Published: {cost:,g} {'a period' if self.published['long_run'] else 'in all'} ({standing}). {source}"

    @property
    def top_two(self) -> str | None:
        """Their paired difference, unless the answer has given it."""
        if not self.answer or self.answer["second"] == self.answer["rival"]:
            return None
        best, second, lead = (self.answer[key] for key in ("best", "second", "best_vs_second"))
        chance = f", and its chance of being better is {lead['chance_better']:.0%}" if "chance_better" in lead else ""
        return f"The top two: {best} leads {second} by {interval(lead, self.decimals, '+')}{chance}."

    def leaderboard(self) -> Table:
        """The agents, best first, and then the ceilings. A column with nothing in it is left out."""
        other = self._versus if self.is_recorded else f"adjusted_{self._versus}"
        rows = []
        for row in (*self.ranked, *self.ceilings):
            difference = row.get(self.difference_key) or {}
            is_comparable = row["episodes"] == self.results[0]["episodes"]  # a ceiling may have fewer
            rows.append({
                "agent": label(row),
                "profit [95%]": interval(row.get(self.profit_key) if is_comparable else None, self.decimals),
                "cost a period [95%]": interval(row.get("cost_per_period"), 3),
                "vs published [95%]": interval(row.get("percent_above_published"), 1, "+", unit="%"),
                f"vs {self.against} [95%]": interval(difference or None, self.decimals, "+"),
                "change": _percent(difference.get("percent")),
                "wins": figure(difference.get("win_rate") if not self.is_recorded else None, ".0%"),
                "chance better": figure(difference.get("chance_better"), ".0%"),
                "without stock" if self.is_recorded else "adjusted": _percent((row.get(other) or {}).get("percent")),
                "fill rate": figure(row.get("fill_rate", {}).get("mean"), ".1%"),
                "of the gap": figure(row.get("share_of_gap"), "z.0%"),
            })  # fmt: skip
        return _filled(rows, hidden=("profit [95%]", "change", "wins", "adjusted") if self.published else ())

    def legend(self) -> list[str]:
        """A sentence for each column of the leaderboard that needs one."""
        episodes = self.ceilings[0]["episodes"] if self.ceilings else 0
        meanings = {
            "vs published": "how far the cost is above the published one.",
            "wins": f"the share of episodes above {self.against}.",
            "chance better": f"the chance that one training run has a higher mean than one of {self.against}.",
            "adjusted": "the change once closing stock is counted.",
            "without stock": "the change in plain profit, which rewards running the stock down.",
            "of the gap": f"the share of hindsight's gain over no-control, on the first {episodes} episode(s). "
            "Hindsight knows the future, so it overstates what any agent can gain.",
        }
        titles = [title.removesuffix(" [95%]") for title in self.leaderboard().header]
        return [f'"{title}" is {meanings[title]}' for title in titles if title in meanings]

    def fitted(self) -> Table:
        """The single numbers that each agent was fitted with. Its lists, such as a fuzzy table, are in the JSON."""
        rows = [
            [row["agent"], material, ", ".join(shown)]
            for row in self.ranked
            for material, numbers in (row.get("fitted") or {}).items()
            if (shown := [f"{name} = {_number(x)}" for name, x in numbers.items() if isinstance(x, int | float)])
        ]
        return Table(["agent", "material", "fitted numbers"], rows)

    def products(self, agents: list[str] | None = None) -> Table:
        """Product by product, so that the agents stand next to each other."""
        rows = [
            [
                product,
                row["agent"],
                figure(row["products"][product]["fill_rate"]["mean"], ".1%"),
                *(figure(row["products"][product][key]["mean"], ",.1f") for key in ("mean_stock", "mean_backlog")),
            ]
            for product in self.results[0].get("products", ())
            for row in self.ranked
            if agents is None or row["agent"] in agents
        ]
        return Table(["product", "agent", "fill rate", "mean stock", "mean backlog"], rows)


def label(row: Row) -> str:
    if "ceiling" in row:
        return f"ceiling: {row['ceiling']}"
    return f"{row['agent']} ({row['runs']} runs)" if "runs" in row else row["agent"]


def _filled(rows: list[dict[str, str]], hidden: tuple[str, ...]) -> Table:
    header = [title for title in rows[0] if title not in hidden and any(row[title] != "–" for row in rows)]
    return tidy_table(header, [[row[title] for title in header] for row in rows])


def tidy_table(header: list[str], rows: list[list[str]]) -> Table:
    """A heading promises intervals only if its column has some."""
    has_intervals = [any("[" in row[i] for row in rows) for i in range(len(header))]
    return Table([t if has else t.removesuffix(" [95%]") for t, has in zip(header, has_intervals, strict=True)], rows)


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _percent(value: float | None) -> str:
    """A small loss keeps its sign, and rounding noise does not."""
    return "–" if value is None else f"{round(value, 9) + 0.0:+.1f}%"
