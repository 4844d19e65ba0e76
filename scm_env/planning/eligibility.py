"""Which planner each company gets. Each planner lists the keys that it knows, and gets no company with any other."""

from typing import Any, NamedTuple

from pydantic import BaseModel

from scm_env.errors import InputError, named, require_choice
from scm_env.planning import negotiation, search
from scm_env.planning.milp import problem
from scm_env.planning.shortcut import recursion, stocking
from scm_env.records import NEGOTIATION, NEGOTIATION_AND_SEARCH, SEARCH, SHORTCUT, SOLVER, STOCKING
from scm_env.scenario.company import Company
from scm_env.scenario.keys import BASIC, LATE, LISTS, ORDER_TERMS, keys_in, words
from scm_env.scenario.network import makers
from scm_env.scenario.schema import Scenario

SOLVERS = ("auto", "exact", "highs", "cbc")

# What a plain chain may have: see `Model.is_general`. A plan reads the first group, and only the turn the second.
_PLAIN = BASIC | ORDER_TERMS
_PLAIN_TURN = words(
    "format name periods control lost_sales opening past cycle demand dates company service_level forecast "
    "count_backorders initial initial_backlog sigma lead_time_chances in_transit buys supplier current_min current_max"
)
_GENERAL_TURN = words("usable allocation cancel_unfilled issue")  # only the turn reads them too


def check_solver(solver: Any) -> None:
    if not hasattr(solver, "actualSolve") or isinstance(solver, type):
        require_choice("solver", solver, SOLVERS)


class Choice(NamedTuple):
    planner: int  # the quickest that knows all of a company's keys
    limited: int  # the same, once a simulation has set a `node_limit`
    is_plain: bool  # whether the company can be part of a plain chain


class Planners:
    """Chooses the planners of a scenario's companies."""

    def __init__(self, scenario: Scenario) -> None:
        self._top = keys_in(scenario)
        self._listed = {name for c in scenario.company for name, p in c.products.items() if len(p.price) > 1}

    def keys(self, company: Company, has_forecaster: bool = False) -> set[str]:
        """The keys that the company sets, and whether it has lists by period, late goods or a forecaster."""
        links = company.links
        tables: list[BaseModel] = [company, *company.products.values(), *company.materials.values()]
        keys = self._top.union(*map(keys_in, tables + [link.terms for link in links if not link.is_own]))
        if any(link.buys in self._listed for link in links):
            keys.add(LISTS)
        if any(len(link.terms.in_transit or ()) > link.terms.lead_time for link in links):
            keys.add(LATE)
        return keys | {"forecaster"} if has_forecaster else keys

    def choose(self, company: Company, has_forecaster: bool = False) -> Choice:
        keys = self.keys(company, has_forecaster)
        planned, is_plain = keys - _PLAIN_TURN - _GENERAL_TURN, keys <= _PLAIN | _PLAIN_TURN
        if unknown := planned - problem.KEYS:
            raise InputError(f"Company {company.name!r} has {named(sorted(unknown))}, which no planner knows.")
        if planned <= stocking.KEYS and stocking.applies(company):
            return Choice(STOCKING, STOCKING, is_plain)
        if planned <= recursion.KEYS and not recursion.obstacle(company):
            return Choice(SHORTCUT, SHORTCUT, is_plain)
        if not planned <= search.KEYS:
            return Choice(SOLVER, SOLVER, False)
        limited = SEARCH
        if planned <= negotiation.KEYS and negotiation.applies(company, planned):
            limited = NEGOTIATION_AND_SEARCH if negotiation.has_cheap_nodes(company) else NEGOTIATION
        return Choice(limited if company.node_limit else SEARCH, limited, False)


def obstacle(scenario: Scenario, company: Company) -> str | None:
    """Why no shortcut applies to the company, or None if one does."""
    planners = Planners(scenario)
    if planners.choose(company).planner in (SHORTCUT, STOCKING):
        return None
    unknown = planners.keys(company) - _PLAIN_TURN - _GENERAL_TURN - recursion.KEYS
    if reason := recursion.obstacle(company):
        return reason
    return _what_changes(scenario, company) if unknown == {LISTS} else f"it has {', '.join(sorted(unknown))}"


def _what_changes(scenario: Scenario, company: Company) -> str:
    maker, values = makers(scenario.company), {"its hours": company.hours}
    for name, item in (*company.products.items(), *company.materials.items()):
        values |= {f"the {key} of {name!r}": value for key, value in item if key in recursion.KEYS}
    values |= {
        f"the price of {name!r}": maker[name].products[name].price for name in company.materials if name in maker
    }
    what = next(what for what, value in values.items() if isinstance(value, tuple) and len(value) > 1)
    return f"{what} can change from period to period"
