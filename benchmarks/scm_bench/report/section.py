"""`Section`: one scenario's part of a summary, as the tables that the terminal and the page share."""

from scm_bench.analysis.intervals import Row, decimals_for, telling_percent
from scm_bench.design.entrants import YARDSTICK
from scm_bench.design.items import shown_name
from scm_bench.report.tables import Table, figure, interval, table_of

_TERM_LABELS = {"purchase_cost": "purchases", "setup_cost": "set-ups", "order_cost": "ordering"}


def sections(summary: Row) -> list["Section"]:
    """One for each scenario that has results."""
    return [Section(summary, name) for name in dict.fromkeys(row["scenario"] for row in summary["results"])]


class Section:
    """It takes the summaries of release 0.1 too, which have no answers, products or fitted numbers."""

    def __init__(self, summary: Row, name: str) -> None:
        self.name, self.settings = name, summary.get("settings", {}).get("scenarios", {}).get(name, {})
        self.results, self.ceilings, self.timing, self.notes, answers, published, assortments = (
            [row for row in summary.get(key, ()) if row["scenario"] == name]
            for key in ("results", "ceilings", "timing", "notes", "answers", "published", "assortments")
        )
        self.answer, self.published, self.assortment = (
            rows[0] if rows else None for rows in (answers, published, assortments)
        )
        self.against, self.varied = summary.get("against", YARDSTICK), self.results[0].get("varied")
        self.is_over_items = self.settings.get("intervals") == "items"
        self.is_recorded = self.settings.get("trial") == "unbroken"
        self._versus = "vs_no_control" if self.against == YARDSTICK else "vs_against"
        self.profit_key = self.results[0].get("ranked_by", "adjusted_profit" if self.is_recorded else "profit")
        self.counts_stock = self.profit_key == "adjusted_profit"
        self.difference_key = f"adjusted_{self._versus}" if self.counts_stock else self._versus
        self.ranked = sorted(self.results, key=lambda row: -row[self.profit_key]["mean"])
        self.decimals = decimals_for(self.results[0]["profit"]["mean"])
        self.has_turns = any(row.get("acts_in_turn") for row in self.results)
        self.has_stock_value = any(_mean(row, "mean_stock_value") for row in self.results)
        # Whether the tables have only the items that matter most.
        self.is_abridged = self.assortment is not None and self.assortment["items"] > len(self.assortment["notable"])
        self._is_long_run = bool(self.published and self.published["long_run"])

    @property
    def extent(self) -> str:
        episodes, stock = self.results[0]["episodes"], ", with closing stock counted" if self.counts_stock else ""
        if self.is_recorded:
            items = f" of {self.assortment['items']:,} items" if self.assortment else ""
            return f"{self.settings['periods']:,} held-out periods{items}{stock}"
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

    def _money(self, estimate: Row | None, sign: str = "", factor: float = 1.0) -> str:
        """An episode's total; or, where the published cost is that of a period, a period's share of it."""
        if not self._is_long_run:
            return interval(estimate, self.decimals, sign, factor)
        return interval(estimate, 3, sign, factor / (self.settings["periods"] - self.settings.get("warm_up", 0)))

    def leaderboard(self) -> Table:
        """The agents, best first, and then the ceilings."""
        rows = []
        for row in (*self.ranked, *self.ceilings):
            difference = row.get(self.difference_key) or {}
            cells = self._costs(row) if self.published else self._profits(row)
            stock_value = _mean(row, "mean_stock_value") if self.has_stock_value else None
            rows.append({
                "agent": label(row),
                **cells,
                "chance better": figure(difference.get("chance_better"), ".0%"),
                "fill rate": figure(_mean(row, "fill_rate"), ".1%"),
                "stock value": figure(stock_value, f",.{self.decimals}f"),
                "of the gap": figure(row.get("share_of_gap"), "z.0%"),
            })  # fmt: skip
        return table_of(rows)

    def _total(self, row: Row) -> Row | None:
        """A ceiling that has fewer episodes than the agents has no total to compare with theirs."""
        return row.get(self.profit_key) if row["episodes"] == self.results[0]["episodes"] else None

    def _profits(self, row: Row) -> dict[str, str]:
        difference = row.get(self.difference_key) or {}
        other = row.get(self._versus if self.counts_stock else f"adjusted_{self._versus}") or {}
        wins = "items won" if self.is_over_items else "wins"
        return {
            "profit [95%]": self._money(self._total(row)),
            f"vs {self.against} [95%]": self._money(difference or None, "+"),
            "change": _percent(telling_percent(difference)),
            wins: figure(None if self.is_recorded and not self.is_over_items else difference.get("win_rate"), ".0%"),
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
            "items won": f"the share of items that earn more than under {self.against}.",
            "stock value": "the mean value of the stock, at cost.",
            "chance better": f"the chance that one training run has a higher mean than one of {self.against}.",
            "adjusted": "the difference once closing stock is counted.",
            "without stock": "the difference in plain profit, which rewards running the stock down.",
            "of the gap": f"the share of hindsight's gain in plain profit over no-control, on the first {episodes} "
            "episode(s). Hindsight knows the future, so it overstates what any agent can gain.",
        }
        titles = [title.removesuffix(" [95%]") for title in self.leaderboard().header]
        sentences = [f'"{title}" is {meanings[title]}' for title in titles if title in meanings]
        if self.has_turns:
            sentences.append("An agent that acts in turn orders after it has seen the period's demand.")
        return sentences

    def fitted(self) -> Table:
        """The single numbers that each agent was fitted with. Its lists, such as a fuzzy table, are in the JSON."""
        notable = self.assortment["materials"] if self.assortment and self.is_abridged else None
        rows = [
            [row["agent"], shown_name(material, row["companies"], row.get("products", ())), ", ".join(shown)]
            for row in self.ranked
            for material, numbers in (row.get("fitted") or {}).items()
            if notable is None or material in notable or len(row["fitted"]) == 1  # numbers that all items share
            if (shown := [f"{name} = {_number(x)}" for name, x in numbers.items() if isinstance(x, int | float)])
        ]
        return Table(["agent", "material", "fitted numbers"], rows, left=3)

    def products(self, brief: bool = False) -> Table:
        """Product by product, so that the agents stand next to each other. If `brief`, only those of the answer."""
        agents = (self.answer["best"], self.answer["rival"]) if brief and self.answer else None
        names = self.assortment["notable"] if self.assortment else self.results[0].get("products", ())
        columns = {
            "profit": ("adjusted_profit", f"z,.{min(self.decimals + 1, 8)}f"),
            "fill rate": ("fill_rate", ".1%"),
            "mean stock": ("mean_stock", ",.1f"),
            "its materials": ("mean_material_stock", ",.1f"),
        }
        if any(_mean(row, "mean_backlog") for row in self.results):
            columns["mean backlog"] = ("mean_backlog", ",.1f")
        rows = [
            {"product": name, "agent": row["agent"]}
            | {title: figure(_mean(own, key), form) for title, (key, form) in columns.items()}
            for name in names
            for row in self.ranked
            if (agents is None or row["agent"] in agents) and (own := row["products"][name])
        ]
        return table_of(rows, left=2)

    def companies(self, with_terms: bool = True) -> Table:
        terms = [term for term in self.results[0].get("terms", ()) if any(row["terms"][term] for row in self.results)]
        money = f"z,.{self.decimals}f"
        rows = [
            {"agent": f"{row['agent']}: {name}" if len(row["companies"]) > 1 else row["agent"]}
            | {term_label(term): figure(company["terms"][term], money) for term in terms if with_terms}
            | {
                "plain profit": figure(company["profit"]["mean"], money),
                "vs no-control [95%]": interval(company.get("vs_no_control"), self.decimals, "+"),
                "bullwhip": figure(company["bullwhip"]["mean"], ".2f"),
            }
            for row in self.ranked
            for name, company in row["companies"].items()
        ]
        return table_of(rows)

    def service(self) -> Table:
        seconds = {row["agent"]: row["seconds_per_decision"] for row in self.timing}
        rows = [
            {
                "agent": row["agent"],
                "worst 5%": figure(None if self.is_over_items else row.get("worst_5_percent"), f",.{self.decimals}f"),
                "fill rate [95%]": interval(row["fill_rate"], scale=100, unit="%"),
                "stock [95%]": interval(row.get("mean_stock")),
                "backlog [95%]": interval(row.get("mean_backlog")),
                "ms a decision": f"{1000 * seconds[row['agent']]:,.3f}",
            }
            for row in self.ranked
        ]
        return table_of(rows)


def label(row: Row) -> str:
    if "ceiling" in row:
        return f"ceiling: {row['ceiling']}"
    marks = [f"{row['runs']} runs"] if "runs" in row else []
    marks += ["in turn"] if row.get("acts_in_turn") else []
    return f"{row['agent']} ({', '.join(marks)})" if marks else row["agent"]


def term_label(term: str) -> str:
    return _TERM_LABELS.get(term, term.removesuffix("_cost").replace("_", " "))


def _mean(row: Row, measure: str) -> float | None:
    return row.get(measure, {}).get("mean")


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _percent(value: float | None) -> str:
    """A small loss keeps its sign, and rounding noise does not."""
    return "–" if value is None else f"{round(value, 9) + 0.0:+.1f}%"
