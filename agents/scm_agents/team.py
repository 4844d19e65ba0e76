"""`Team`: a policy for each company, played in turn."""

from collections.abc import Mapping
from typing import Any

import gymnasium as gym
import numpy as np

from scm_agents import hooks
from scm_agents.external import spaces
from scm_agents.external.policy import check_wrappers
from scm_agents.fitting.training import Training
from scm_agents.policies.shipped import Shipped
from scm_agents.policies.sterman import Stage, Sterman, stage_of
from scm_agents.policies.textbook import Constant
from scm_agents.registry import resolve
from scm_env import InputError, Scenario
from scm_env.internals import Actions, Chain, InTurn, Observer, Turn, Unclipped, Versioned, own_side, require_choice


class Team(Versioned):
    """A policy for each of some controlled companies. The others follow their plans.

    The companies act in turn, each right after its own plan, on the observation and with the action that it has in
    `multi_agent`. `policies` maps a company's name to a callable, a model with `predict`, or a `Sterman` rule. Each may
    have the hooks `setup`, `fit` and `reset`. `action`, "gain" or "order", is for those that do not state their own.
    """

    acts_in_turn = True

    def __init__(self, policies: Mapping[str, Any], action: str | None = None) -> None:
        if not isinstance(policies, Mapping) or not policies:
            raise InputError("A team is a dict from each company's name to its policy, as in Team({'A': policy}).")
        self.policies = {company: _member(company, policy) for company, policy in policies.items()}
        self.action = action
        self._seats: dict[str, _Seat] = {}
        self._is_first = True

    @property
    def action(self) -> str:
        """What the environment must take. If any member names its orders, the others' gains are turned into orders."""
        return "order" if "order" in map(self._action_of, self.policies.values()) else "gain"

    @action.setter
    def action(self, action: str | None) -> None:
        if action is not None:
            require_choice("action", action, ("gain", "order"))
        self._usual_action = action

    def _action_of(self, policy: Any) -> str:
        by_its_space = "order" if spaces.are_orders(getattr(policy, "action_space", None)) else "gain"
        return spaces.needs(policy, "action") or self._usual_action or by_its_space

    def _distinct(self) -> list[Any]:
        """A policy that several companies share gets each hook once."""
        return list({id(policy): policy for policy in self.policies.values()}.values())

    def setup(self, scenario: Scenario) -> None:
        for company in self.policies:
            require_choice("company", company, [each.name for each in scenario.company])
            if company not in scenario.control:
                raise InputError(
                    f"The team has a policy for {company!r}, which the scenario does not control. Add it to the "
                    f"scenario's `control`, which is {list(scenario.control)}."
                )
        for policy in self._distinct():
            if not isinstance(policy, Shipped):  # one of those is set up for its own company, by its seat
                hooks.call(policy, "setup", scenario=scenario)
        actions = {company: self._action_of(policy) for company, policy in self.policies.items()}
        chains = {action: Chain(scenario, action=action) for action in set(actions.values())}
        self._seats = {
            company: _Seat(policy, scenario, chains[actions[company]], company)
            for company, policy in self.policies.items()
        }

    def fit(self, training: Training) -> None:
        for policy in self._distinct():
            if not isinstance(policy, Shipped):
                hooks.call(policy, "fit", training=training)

    def reset(self, seed: int) -> None:
        """Each member gets a seed of its own, so that their random numbers differ."""
        members = self._distinct()
        for policy, own in zip(members, np.random.SeedSequence(seed).generate_state(len(members)), strict=True):
            hooks.call(policy, "reset", seed=int(own))
        for seat in self._seats.values():
            seat.begin()
        self._is_first = True

    def __call__(self, observation: np.ndarray) -> InTurn:
        """The action for `step`, which asks the members in their turns."""
        if not self._seats:
            raise InputError("The team has no scenario yet. Get it ready with scm_agents.make(team, env).")
        is_first, self._is_first = self._is_first, False
        return InTurn(self._decide, is_first)

    def _decide(self, turn: Turn) -> Any:
        if turn.company in self._seats:
            return self._seats[turn.company].decide(turn)
        return _as_played(np.ones(len(turn.slots)), turn)


def _as_played(gains: np.ndarray, turn: Turn) -> np.ndarray:
    """Gains, in the terms that the environment takes."""
    return gains if turn.chain.action == "gain" else (gains * turn.proposed).view(Unclipped)


def _member(company: str, given: Any) -> Any:
    """The policy, if it can decide from one company's observation."""
    policy = given if isinstance(given, Stage) else resolve(given)
    if isinstance(policy, Sterman) or (isinstance(policy, Constant) and not policy.learns):
        return policy
    if isinstance(policy, Shipped | Team) or hasattr(policy, "look") or hasattr(policy, "wrap"):
        raise InputError(
            f"The {type(policy).__name__} agent for {company!r} plays the whole chain, but a member of a team sees "
            "only its own company. Give a policy for that company's observation in multi_agent."
        )
    return policy


class _Seat(Versioned, gym.Env):
    """A company's place in the team. To its policy's checks it is an environment, with that company's spaces."""

    _observer: Observer | None = None  # of the chain that plays this episode

    def __init__(self, policy: Any, scenario: Scenario, chain: Chain, company: str) -> None:
        observer, self._actions, self._action = own_side(chain, company), Actions(chain, company), chain.action
        self._names, self.observation_space, self.action_space = observer.names, observer.space, self._actions.space
        if isinstance(policy, Sterman):
            policy = stage_of(policy, scenario, company, observer.names)
        elif isinstance(policy, Constant):
            policy = Constant(policy.gain)
            policy.setup(scenario.with_changes({"control": [company]}))
        elif hasattr(policy, "predict"):
            check_wrappers(policy, self)
            spaces.check_fit(policy, self, spaces.needs(policy, "action"))
        self._policy = policy
        self.begin()

    def _stored(self) -> dict[str, Any]:
        return vars(self) | {"_observer": None}

    def begin(self) -> None:
        self._ask = hooks.Predictor(self._policy, self) if hasattr(self._policy, "predict") else self._policy
        self._observer = None

    def decide(self, turn: Turn) -> Any:
        if self._observer is None:
            observer = own_side(turn.chain, turn.company)
            if observer.names != self._names:
                raise InputError("The team was set up for another scenario. Make a team for each environment.")
            self._observer = observer
        observation = self._observer(turn.state)
        if isinstance(self._policy, Stage):
            return self._policy(observation, turn.period).view(Unclipped)
        action = self._ask(observation)
        return action if self._action == turn.chain.action else _as_played(self._actions.check(action)[0], turn)
