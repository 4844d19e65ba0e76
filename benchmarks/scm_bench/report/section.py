"""`Section`: one scenario's part of a summary, as the tables that the terminal and the page share."""

from typing import Any, NamedTuple

from scm_bench.design.entrants import YARDSTICK
from scm_bench.report.tables import decimals_for, figure, interval, telling_percent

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
        self.profit_key = self.results[0].get("ranked_by", "adjusted_profit" if self.is_recorded else "profit")
        self.counts_stock = self.profit_key == "adjusted_profit"
        self.difference_key = f"adjusted_{self._versus}" if self.counts_stock else self._versus
        self.ranked = sorted(self.results, key=lambda row: -row[self.profit_key]["mean"])
        self.decimals = decimals_for(self.results[0]["profit"]["mean"])

    @property
    def extent(self) -> str:
        episodes, stock = self.results[0]["episodes"], ", with closing stock counted" if self.counts_stock else ""
        if self.is_recorded:
            return f"{self.settings['periods']:,} held-out periods{stock}"
        warm_up = f", after a warm-up of {self.settings['warm_up']:,} periods" if "warm_up" in self.settings else ""
        return f"{episodes} episode{'s' * (episodes > 1)}{warm_up}{stock}"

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
        unit = " a period" if self._is_long_run else ""
        return f"The top two: {best} leads {second} by {self._money(lead, '+')}{unit}{chance}."

    @property
    def _is_long_run(self) -> bool:
        return bool(self.published and self.published["long_run"])

    def _money(self, estimate: Row | None, sign: str = "", factor: float = 1.0) -> str:
        """An episode's total; or, where the published cost is that of a period, a period's share of it."""
        if not self._is_long_run:
            return interval(estimate, self.decimals, sign, factor)
        return interval(estimate, 3, sign, factor / (self.settings["periods"] - self.settings.get("warm_up", 0)))

    def leaderboard(self) -> Table:
        """The agents, best first, and then the ceilings. A column with nothing in it is left out."""
        rows = []
        for row in (*self.ranked, *self.ceilings):
            difference = row.get(self.difference_key) or {}
            cells = self._costs(row) if self.published else self._profits(row)
            rows.append({
                "agent": label(row),
                **cells,
                "chance better": figure(difference.get("chance_better"), ".0%"),
                "fill rate": figure(row.get("fill_rate", {}).get("mean"), ".1%"),
                "of the gap": figure(row.get("share_of_gap"), "z.0%"),
            })  # fmt: skip
        return _filled(rows)

    def _total(self, row: Row) -> Row | None:
        """A ceiling that has fewer episodes than the agents has no total to compare with theirs."""
        return row.get(self.profit_key) if row["episodes"] == self.results[0]["episodes"] else None

    def _profits(self, row: Row) -> dict[str, str]:
        difference = row.get(self.difference_key) or {}
        other = row.get(self._versus if self.counts_stock else f"adjusted_{self._versus}") or {}
        return {
            "profit [95%]": self._money(self._total(row)),
            f"vs {self.against} [95%]": self._money(difference or None, "+"),
            "change": _percent(telling_percent(difference)),
            "wins": figure(difference.get("win_rate") if not self.is_recorded else None, ".0%"),
            "without stock" if self.counts_stock else "adjusted": figure(other.get("mean"), f"+z,.{self.decimals}f"),
        }

    def _costs(self, row: Row) -> dict[str, str]:
        """Of a published problem, in the published figure's unit."""
        unit = "a period" if self._is_long_run else "in all"
        return {
            f"cost {unit} [95%]": self._money(self._total(row), factor=-1.0),
            "vs published [95%]": interval(row.get("percent_above_published"), 1, "+", unit="%"),
            f"saved {unit} vs {self.against} [95%]": self._money(row.get(self.difference_key), "+"),
        }

    def legend(self) -> list[str]:
        """A sentence for each column of the leaderboard that needs one."""
        episodes = self.ceilings[0]["episodes"] if self.ceilings else 0
        meanings = {
            "vs published": "how far the cost is above the published one.",
            "wins": f"the share of episodes above {self.against}.",
            "chance better": f"the chance that one training run has a higher mean than one of {self.against}.",
            "adjusted": "the difference once closing stock is counted.",
            "without stock": "the difference in plain profit, which rewards running the stock down.",
            "of the gap": f"the share of hindsight's gain in plain profit over no-control, on the first {episodes} "
            "episode(s). Hindsight knows the future, so it overstates what any agent can gain.",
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
        amounts = {"mean_stock": "mean stock", "mean_material_stock": "its materials", "mean_backlog": "mean backlog"}
        rows = [
            {"product": product, "agent": row["agent"], "fill rate": figure(own["fill_rate"]["mean"], ".1%")}
            | {title: figure(own.get(key, {}).get("mean"), ",.1f") for key, title in amounts.items()}
            for product in self.results[0].get("products", ())
            for row in self.ranked
            if (agents is None or row["agent"] in agents) and (own := row["products"][product])
        ]
        return _filled(rows)


def label(row: Row) -> str:
    if "ceiling" in row:
        return f"ceiling: {row['ceiling']}"
    return f"{row['agent']} ({row['runs']} runs)" if "runs" in row else row["agent"]


def _filled(rows: list[dict[str, str]]) -> Table:
    header = [title for title in (rows[0] if rows else ()) if any(row[title] != "–" for row in rows)]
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
