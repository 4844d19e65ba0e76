"""The record of an episode, and its two tables."""

from typing import TYPE_CHECKING

import numpy as np

from scm_env import limits
from scm_env.engine.chain import Chain
from scm_env.engine.snapshots import Parts, joined, split
from scm_env.errors import InputError
from scm_env.records import CLOCK, LEDGER, MATERIAL_STATE, NONE, PRODUCT_STATE, SOURCE_STATE

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = ("demand", "forecast", "made", "shipped", "backlog", "arrived", "stock", "proposed", "gain", "ordered")


class Log:
    """The records at the head of the state, as they stood at the end of each period from 1."""

    def __init__(self, chain: Chain) -> None:
        self.chain, layout = chain, chain.layout
        named = len(layout.companies)
        self._dtype = np.dtype([
            ("clock", CLOCK),
            ("ledgers", LEDGER, (named,)),
            ("item_ledgers", LEDGER, (int(chain.model.header[0].ledgers) - named,)),  # of assortments
            ("products", PRODUCT_STATE, (len(layout.products),)),
            ("materials", MATERIAL_STATE, (len(layout.materials),)),
            ("sources", SOURCE_STATE, (len(layout.sources),)),
        ])  # fmt: skip
        self.width = self._dtype.itemsize // 8
        self.rows: list[bytes] = []

    def snapshot(self) -> Parts:
        return split(np.frombuffer(b"".join(self.rows)).reshape(-1, self.width), self._parts())

    def resume(self, snapshot: Parts) -> None:
        self.rows[:] = [row.tobytes() for row in joined(snapshot, self._parts())]

    def _parts(self) -> Parts:
        return {name: part for name, part in self.chain.positions._asdict().items() if part.dtype.names}

    def __len__(self) -> int:
        return len(self.rows)

    def check_room(self, periods: int) -> None:
        size = periods * self._dtype.itemsize
        if size > limits.HISTORY_BYTES:
            raise InputError(
                f"The history of {periods:,} periods of this chain would take {size / 1e9:.1f} GB, and the limit is "
                f"{limits.HISTORY_BYTES / 1e9:g}. Use fewer periods, or the vector environment."
            )

    def clear(self, keep: int = 0) -> None:
        del self.rows[keep:]

    def append(self, state: np.ndarray) -> None:
        self.rows.append(state[: self.width].tobytes())

    def _first(self, periods: int | None) -> np.ndarray:
        return np.frombuffer(bytearray().join(self.rows[:periods]), self._dtype)

    def records(self, periods: int | None = None) -> np.ndarray:
        """A record for each of the first `periods`, in which `gain` and `ordered` belong to that period's proposal."""
        records = self._first(periods and periods + 1)
        layout, sources = self.chain.layout, records["sources"]
        gain, ordered = sources["gain"], sources["ordered"]
        is_held = self.chain.model.sources["is_held"] != 0  # such an order is placed as the next period begins
        is_controlled = np.isin(np.arange(len(layout.sources)), self.chain.model.controlled)
        gain[:-1, is_held], ordered[:-1, is_held] = gain[1:, is_held], ordered[1:, is_held]
        ordered[-1:, is_held] = sources["proposed"][-1:, is_held]
        gain[-1:, is_held & is_controlled] = ordered[-1:, is_held & is_controlled] = np.nan
        if self.chain.action != "gain":
            gain[:, is_controlled] = np.nan
        return records[:periods]

    def history(self, periods: int | None = None) -> "pd.DataFrame":
        """A row for each source and product. A material's stock and all its arrivals are in its own source's row."""
        records, layout, model = self.records(periods), self.chain.layout, self.chain.model
        number = {name: c for c, name in enumerate(layout.companies)}
        items = [*layout.sources, *layout.products]
        owners = np.array([number[company] for company, _ in items])
        order = np.argsort(owners, kind="stable")
        rows = {
            "sources": np.arange(len(layout.sources)),
            "materials": model.materials["first_source"],
            "products": len(layout.sources) + np.arange(len(layout.products)),
        }

        def column(name: str) -> np.ndarray:
            values = np.full((len(records), len(items)), np.nan)
            for part, places in rows.items():
                if name in (records.dtype[part].base.names or ()):
                    values[:, places] = records[part][name]
            if name == "arrived" and len(layout.sources) > len(layout.materials):
                values[:] = np.nan
                values[:, rows["materials"]] = np.add.reduceat(records["sources"][name], rows["materials"], axis=1)
            return values[:, order]

        companies, names = np.array(items, object)[order].T
        columns = {name: column(name) for name in ((*COLUMNS, "expired") if layout.perishes else COLUMNS)}
        if (model.companies["node_limit"] != NONE).any():
            columns["gap"] = records["ledgers"]["gap"][:, owners[order]]
        return _table(len(records), {"company": companies, "item": names}, columns)

    def ledger(self) -> "pd.DataFrame":
        ledgers, layout = self._first(None)["ledgers"], self.chain.layout
        labels = {"company": np.array(layout.companies, object)}
        return _table(len(ledgers), labels, {name: ledgers[name] for name in (*layout.terms, "profit")})


def _table(periods: int, labels: dict[str, np.ndarray], values: dict[str, np.ndarray]) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame({
        "period": np.repeat(np.arange(1, periods + 1), len(labels["company"])),
        **{name: np.tile(column, periods) for name, column in labels.items()},
        **{name: column.ravel() for name, column in values.items()},
    })  # fmt: skip
