"""A company that only stocks, such as a shop or a warehouse: a short way to write an ordinary company.

Each item is a material and a product. The stock is held as the material, and becomes the product as it ships.
"""

from collections.abc import Iterator
from functools import cache
from typing import Annotated, Any

from pydantic import Field, TypeAdapter

from scm_env import limits
from scm_env.errors import InputError
from scm_env.files.fields import Amount, ByPeriod, Flag, Name, Named, Size
from scm_env.scenario.company import AMPLE_JOBS, Allocation, Material, Season

_OF_THE_PRODUCT = (
    "price",
    "shortage_cost",
    "sigma",
    "expected_demand",
    "initial_backlog",
    "season",
    "allocation",
    "cancel_unfilled",
)
_OPENED_SHARE = 0.999  # of a perishable unit that the product has room for, so that no whole one escapes its date
_PLAN = {"hours": AMPLE_JOBS, "service_level": 0.95, "forecast": {"method": "moving-average", "window": 4}}


class Stock(Material):
    """An item that is bought and sold as it is. `price` is what it sells for."""

    buys: Name | None = None
    purchase_price: ByPeriod[Amount] | None = None
    price: ByPeriod[Amount]
    shortage_cost: ByPeriod[Amount]
    unit: Size = 1.0
    sigma: Amount | None = None
    expected_demand: ByPeriod[Amount] | None = None
    initial_backlog: Amount = 0.0
    season: Season | None = None
    allocation: Allocation = "proportional"
    cancel_unfilled: Flag = False


@cache
def _validator() -> TypeAdapter[dict[str, Stock]]:
    return TypeAdapter(Annotated[Named[Stock], Field(min_length=1, max_length=limits.ASSORTMENT)])


def stockists(data: dict[str, Any]) -> Iterator[tuple[int, dict[str, Any]]]:
    """The companies that are written with `stocks`, each with its position."""
    companies = data.get("company")
    for position, company in enumerate(companies if isinstance(companies, list) else ()):
        if isinstance(company, dict) and "stocks" in company:
            yield position, company


def expand(company: dict[str, Any]) -> None:
    """Replace the company's `stocks` by products and materials, and give its plan the defaults."""
    place = f"company.{company.get('name')}"
    for key in ("products", "materials", "hours"):
        if key in company:
            raise InputError(f"{place}.{key}: a company with stocks makes nothing. Remove {key}, or else stocks.")
    items = _validator().validate_python(company["stocks"])
    products, materials, keys = {}, {}, set(Material.model_fields)
    for name, item in items.items():
        bought = item.buys or f"{name}-supply"
        if bought in materials or bought in items:
            raise InputError(f"{place}.stocks.{name}: the company already has an item called {bought!r}. Rename one.")
        if item.buys is None and item.purchase_price is None:
            raise InputError(
                f"{place}.stocks.{name} has no source. Add purchase_price if it comes from outside, "
                'or buys = "NAME" if it is the product NAME of another company.'
            )
        if item.buys is not None and item.purchase_price is not None:
            raise InputError(f"{place}.stocks.{name} buys {bought!r} at its seller's price. Remove purchase_price.")
        given = item.model_dump(exclude_defaults=True)
        products[name] = {
            "recipe": {bought: 1.0},
            "production_cost": 0.0,
            "safety_penalty": 0.0,
            "holding_cost": given["holding_cost"],
            "lot_size": item.unit,
            "job_hours": 1.0,
            "capacity": item.unit
            * (_OPENED_SHARE if item.shelf_life else 1),  # for what a sale leaves of an opened unit
            **{key: given.pop(key) for key in _OF_THE_PRODUCT if key in given},
        }
        terms = {key: value for key, value in given.items() if key in keys}
        materials[bought] = terms | {"price": given.get("purchase_price")}
    horizon = 1 + max(item.longest_wait for item in items.values())
    del company["stocks"]
    company |= _PLAN | {"horizon": horizon} | company | {"products": products, "materials": materials}
