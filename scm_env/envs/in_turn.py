"""`InTurn`: an action that is decided during its step, company by company, with the timing of `multi_agent`."""

import reprlib
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from scm_env.engine.chain import NO_ACTION, Chain
from scm_env.engine.layout import Layout
from scm_env.engine.period import amend
from scm_env.envs.spaces.actions import Actions, Unclipped
from scm_env.errors import InputError


class Turn(NamedTuple):
    """The moment after a controlled company's plan. Its buyers have ordered, and its sellers have yet to play."""

    chain: Chain
    state: np.ndarray
    company: str
    period: int
    slots: list[int]  # the company's entries of the action

    @property
    def proposed(self) -> np.ndarray:
        """The orders that its plan proposes."""
        return self.chain.state(self.state).sources["proposed"][self.chain.model.controlled[self.slots]]


Decide = Callable[[Turn], Any]  # the company's entries of the action


class InTurn(NamedTuple):
    """Given to the single environment's `step`, it plays the period and calls `decide` in each company's turn.

    An order that is held for the next step is thus decided in this one. So the first of a run of such steps needs
    `is_first`, which decides the orders that are already held.
    """

    decide: Decide
    is_first: bool

    def through(self, wrapper: Callable[[Decide, Turn], Any]) -> "InTurn":
        """The same action, with each decision made by `wrapper(decide, turn)`."""
        return self._replace(decide=partial(wrapper, self.decide))

    def play(self, chain: Chain, actions: Actions, states: np.ndarray, draws: np.ndarray, played: int) -> None:
        """Play the period after `played` of the episode's `draws`. If anything fails, the state is left as it was."""
        if actions.is_relative:
            raise InputError('Companies that act in turn need action="gain" or action="order".')
        before, layout = states.copy(), chain.layout

        def ask(company: str, period: int) -> None:
            slots = [slot for slot, item in enumerate(layout.controlled) if item[0] == company]
            action = self.decide(Turn(chain, states[0], company, period, slots))
            amend(chain.array, states[0], slots[0], _checked(action, actions, company, slots))

        try:
            for company in layout.companies:
                if self.is_first and has_say(layout, company, 0, len(draws)):
                    ask(company, played)
            for company, turns in zip(layout.companies, layout.turns, strict=True):
                chain.play(states, NO_ACTION, draws[played : played + 1], turns.stop)
                if has_say(layout, company, played + 1, len(draws)):
                    ask(company, played + 1)
        except BaseException:
            states[:] = before
            raise


def _checked(action: Any, actions: Actions, company: str, slots: list[int]) -> np.ndarray:
    """A company's entries, after the environment's own checks and clipping."""
    values = np.asarray(action)
    if values.dtype.kind not in "fiu" or values.ndim > 1 or values.size != len(slots):
        names = ", ".join(actions.names[slot] for slot in slots)
        raise InputError(f"The action of {company!r} is {reprlib.repr(action)}. Give a number for each of {names}.")
    whole = np.zeros(len(actions.names))
    whole[slots] = values
    return actions.check(whole.view(Unclipped) if isinstance(action, Unclipped) else whole)[0, slots]


def has_say(layout: Layout, company: str, period: int, periods: int) -> bool:
    """Whether its action can matter: in period 0 only if it holds an order, and in the last only if it places one."""
    items = (item for item in layout.controlled if item[0] == company)
    return any(period < periods if item in layout.held else period > 0 for item in items)
