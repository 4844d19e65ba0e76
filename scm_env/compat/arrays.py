"""The flat arrays of earlier releases. The pickles of the first hold them raw."""

from statistics import NormalDist
from typing import Any

import numpy as np

from scm_env.engine.chain import Chain
from scm_env.engine.snapshots import Parts, split
from scm_env.records import NONE, SOURCE_STATE, record
from scm_env.scenario.schema import Scenario

_BY_PERIOD = "price production_cost shortage_cost holding_cost safety_penalty lot_size job_hours"
_HEADER = record(
    indices="companies products materials buyers controlled windows pipelines supplies stages",
    integers="lost_sales acts_by_quantity",
)
_MODEL = {
    "companies": record(
        indices="first_product end_product first_material end_material hours window",
        integers="horizon exponential include_today count_backorders has_shortcut",
        floats="alpha z",
    ),
    "products": record(
        indices=f"{_BY_PERIOD} recipe first_buyer end_buyer window_start",
        integers="demand_column",
        floats="capacity sigma",
    ),
    "materials": record(
        indices="company price holding_cost lead_time pipeline_start pipeline_length supply_start",
        integers="seller arrival_column",
        floats="capacity largest_action",
    ),
    "buyers": np.dtype(np.uint64),
    "controlled": np.dtype(np.uint64),
}
_STATE = {
    "clock": record(indices="turn awaits_plan", integers="period", floats="profit"),
    "ledgers": record(floats="revenue production_cost shortage_cost holding_cost purchase_cost safety_penalty profit"),
    "products": record(
        floats="stock backlog demand forecast sigma target jobs made shipped customer_demand owed_to_customers unmet"
    ),
    "materials": record(
        floats="stock dock arrived floor proposed x previous_x unit_cost next_gain next_quantity gain ordered owed"
    ),
    "windows": np.dtype(np.float64),
    "pipelines": np.dtype(np.float64),
}


def state_parts(states: np.ndarray, chain: Chain) -> Parts:
    """Raw states of the first release, by name."""
    now = chain.positions._asdict() | {"ledgers": chain.layout.companies}  # today's parts have as many entries
    like = {name: np.empty(len(now[name]), dtype) for name, dtype in _STATE.items()}
    size = sum(part.nbytes for part in like.values()) // 8  # only working space follows
    return split(states[:, :size] if states.size else np.empty((0, size)), like)


def with_sources(parts: Parts, chain: Chain) -> Parts:
    """The parts of a state of either release, in which a material was its one source, and a company had one turn."""
    materials, clock = parts["materials"], parts["clock"]
    of_source = [name for name in materials.dtype.names or () if name in (SOURCE_STATE.names or ())]
    of_stock = [name for name in materials.dtype.names or () if name == "floor" or name not in of_source]
    clock = clock[[name for name in clock.dtype.names or () if name != "awaits_plan"]].copy()  # 0 between steps
    clock["turn"] = np.array([*(turns.start for turns in chain.layout.turns), chain.turns])[clock["turn"]]
    ledgers = np.zeros((len(clock), chain.model.header[0].ledgers), parts["ledgers"].dtype)
    ledgers[:, : parts["ledgers"].shape[1]] = parts["ledgers"]
    return parts | {
        "clock": clock,
        "ledgers": ledgers,
        "materials": materials[of_stock],
        "sources": materials[of_source],
    }


class OldModel:
    """An old `Chain`, from its pickled attributes. A fork has nothing else to tell its scenario by."""

    def __init__(self, chain: dict[str, Any]) -> None:
        self._layout, self._thresholds = chain["layout"], chain["arrivals"]._thresholds.ravel()
        self._header, rest = (
            chain["array"][: _HEADER.itemsize // 8].view(_HEADER)[0],
            chain["array"][_HEADER.itemsize // 8 :],
        )
        self.parts = {}
        for name, dtype in _MODEL.items():
            part, rest = np.split(rest, [self._header[name] * dtype.itemsize // 8])
            self.parts[name] = part.view(dtype)
        self._values = rest

    def scenario(self) -> Scenario:
        """It lacks the demand and the opening stocks, as the model did."""
        return Scenario(
            periods=1,
            control=list(dict.fromkeys(company for company, _ in self._layout.controlled)),
            lost_sales=bool(self._header.lost_sales),
            demand={name: {"kind": "normal", "mean": 0, "sigma": 0} for name in self._layout.demands},
            company=list(map(self._company, self._layout.companies, self.parts["companies"])),
        )

    def _company(self, name: str, company: np.record) -> dict[str, Any]:
        bought, made = (
            range(company.first_material, company.end_material),
            range(company.first_product, company.end_product),
        )
        materials = {self._layout.materials[m][1]: self._material(self.parts["materials"][m]) for m in bought}
        return {
            "name": name,
            "hours": self._list(company.hours),
            "horizon": company.horizon,
            "service_level": min(round(NormalDist().cdf(company.z), 15), np.nextafter(1, 0)),
            "forecast": {
                "method": "exponential" if company.exponential else "moving-average",
                "window": company.window,
                "alpha": company.alpha,
                "include_today": bool(company.include_today),
            },
            "count_backorders": bool(company.count_backorders),
            "products": {
                self._layout.products[p][1]: self._product(self.parts["products"][p], materials) for p in made
            },
            "materials": materials,
        }

    def _product(self, product: np.record, materials: dict[str, Any]) -> dict[str, Any]:
        return {
            **{key: self._list(product[key]) for key in _BY_PERIOD.split()},
            "recipe": dict(zip(materials, self._values[product.recipe :], strict=False)),
            "capacity": product.capacity,
            "sigma": None if product.sigma == NONE else product.sigma,
        }

    def _material(self, material: np.record) -> dict[str, Any]:
        keys = {
            "lead_time": material.lead_time,
            "holding_cost": self._list(material.holding_cost),
            "capacity": material.capacity,
            "price": self._list(material.price) if material.seller == NONE else None,
        }
        if material.arrival_column != NONE:  # the chance of arriving at each age, for goods that have not yet
            first = material.arrival_column - len(self._layout.demands)
            now = np.array([*map(NormalDist().cdf, self._thresholds[first:][: material.pipeline_length - 1]), 1.0])
            keys["lead_time_chances"] = now * np.cumprod([1.0, *(1 - now[:-1])])
        return keys

    def _list(self, offset: int) -> np.ndarray:
        return self._values[offset + 1 :][: int(self._values[offset])]
