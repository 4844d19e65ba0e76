"""The record of an episode, and its two tables."""

from typing import TYPE_CHECKING, Any

import numpy as np

from scm_env import limits
from scm_env.engine.chain import Chain
from scm_env.engine.snapshots import copy_fields
from scm_env.errors import InputError
from scm_env.records import CLOCK, LEDGER, MATERIAL_STATE, NONE, PRODUCT_STATE, TERMS

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = ("demand", "forecast", "made", "shipped", "backlog", "arrived", "stock", "proposed", "gain", "ordered")


class Log:
    """The records at the head of the state, as they stood at the end of each period from 1."""

    def __init__(self, chain: Chain) -> None:
        self.chain, layout = chain, chain.layout
        self._dtype = np.dtype([
            ("clock", CLOCK),
            ("ledgers", LEDGER, (len(layout.companies),)),
            ("products", PRODUCT_STATE, (len(layout.products),)),
            ("materials", MATERIAL_STATE, (len(layout.materials),)),
        ])  # fmt: skip
        self.width = self._dtype.itemsize // 8
        self.rows: list[bytes] = []

    def __getstate__(self) -> dict[str, Any]:
        return {"chain": self.chain, "_dtype": self._dtype, "_data": b"".join(self.rows)}

    def __setstate__(self, stored: dict[str, Any]) -> None:
        """The pickled records carry the names of their fields."""
        Log.__init__(self, stored["chain"])
        pickled = np.frombuffer(stored["_data"], stored["_dtype"])
        records = np.zeros(len(pickled), self._dtype)
        copy_fields(pickled, records)
        self.rows = [record.tobytes() for record in records]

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
        layout, materials = self.chain.layout, records["materials"]
        for m, item in enumerate(layout.materials):
            gain, ordered = materials["gain"][:, m], materials["ordered"][:, m]
            if item in layout.held:  # placed as the next period begins
                gain[:-1], ordered[:-1] = gain[1:], ordered[1:]
                ordered[-1:] = materials["proposed"][-1:, m]
                if item in layout.controlled:
                    gain[-1:] = ordered[-1:] = np.nan
            if item in layout.controlled and self.chain.action == "order":
                gain[:] = np.nan
        return records[:periods]

    def history(self, periods: int | None = None) -> "pd.DataFrame":
        records, layout = self.records(periods), self.chain.layout
        items = [*layout.materials, *layout.products]
        order = np.argsort([layout.companies.index(company) for company, _ in items], kind="stable")

        def column(name: str) -> np.ndarray:
            parts: list[Any] = [records["materials"], records["products"]]
            values = [part[name] if name in part.dtype.names else np.full(part.shape, np.nan) for part in parts]
            return np.hstack(values)[:, order]

        companies, names = np.array(items, object)[order].T
        columns = {name: column(name) for name in COLUMNS}
        if (self.chain.model.companies["node_limit"] != NONE).any():
            columns["gap"] = records["ledgers"]["gap"][:, [layout.companies.index(name) for name in companies]]
        return _table(len(records), {"company": companies, "item": names}, columns)

    def ledger(self) -> "pd.DataFrame":
        ledgers = self._first(None)["ledgers"]
        labels = {"company": np.array(self.chain.layout.companies, object)}
        return _table(len(ledgers), labels, {name: ledgers[name] for name in (*TERMS, "profit")})


def _table(periods: int, labels: dict[str, np.ndarray], values: dict[str, np.ndarray]) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame({
        "period": np.repeat(np.arange(1, periods + 1), len(labels["company"])),
        **{name: np.tile(column, periods) for name, column in labels.items()},
        **{name: column.ravel() for name, column in values.items()},
    })  # fmt: skip
