"""`SupplyChain-v0`, the Gymnasium environment."""

import copy
from collections.abc import Sequence
from typing import Any, Self

import gymnasium as gym
import numpy as np

from scm_env.engine.chain import Chain
from scm_env.engine.episodes import DemandFunction, World, known_options
from scm_env.engine.forecasters import Forecaster
from scm_env.engine.log import Log
from scm_env.engine.snapshots import Snapshot
from scm_env.engine.variation import Ranges
from scm_env.envs.fork import Fork
from scm_env.envs.in_turn import InTurn
from scm_env.envs.one_episode import OneEpisode
from scm_env.envs.spaces import observations
from scm_env.envs.spaces.actions import Actions
from scm_env.envs.spaces.rewards import Rewards
from scm_env.envs.step_result import result_reader
from scm_env.errors import InputError, require_whole
from scm_env.planning.supervisor import TIME_LIMIT
from scm_env.records import NONE
from scm_env.render.viewer import METADATA
from scm_env.scenario.past import past_demand
from scm_env.scenario.schema import ScenarioSource


class SupplyChainEnv(OneEpisode, gym.Env[np.ndarray, Any]):
    """The supply chain of Kawase, Konishi and Imai (2008), in which each company plans by a rolling MILP.

    ## Actions
    A gain in [0, 2] for each source of each controlled company, as in `action_names`. It scales the next
    order that the company's plan proposes. With `action="order"` it is the quantity itself, and with "relative"
    that in multiples of `scales`. An entry out of range is clipped, and counted in `clipped`. With `clip=False`,
    any entry of 0 or more is played as given.

    ## Observations
    Each company's material stocks, product stocks and backlogs; then x(t) and x(t − 1) for each controlled
    source, as in `observation_names`. `observation="full"` adds all that makes the state Markov, and "items" is
    a matrix with a row for each entry of the action, and the same columns in every scenario.
    An entry with no natural bound has that of float32, so `RescaleObservation` would flatten it: use
    `NormalizeObservation`.

    ## Rewards
    The chain's profit in the period (Eq. 1), or that of the company named by `reward`.
    `info["profit"]` has every company's. With `info="flat"`, it has instead a number for each "COMPANY.TERM".

    ## Starting state
    The chain has been running at each demand's `start` level. The seed fixes the episode's demand and lead
    times. `options={"demand": table}` plays that demand instead. The option "start" opens at other levels,
    "first_period" further on in the scenario's lists by period, and "changes" plays with other numbers.

    ## Episode end
    The last period is truncated. No episode terminates.

    ## Arguments
    `scenario` is a bundled name, a TOML path, a `Scenario` or its dict, and `control` replaces its controlled
    companies. `solver` is "auto", "exact", "highs", "cbc" or a PuLP solver, and `time_limit` the seconds that
    one plan may take. `randomize` gives keys a range (low, high) to be drawn from in each episode. `demand` is a
    function (rng, periods) that returns an episode's demand. `forecaster` gives companies a function
    (past, periods) that returns (means, sigma). `render_mode` is "ansi", "rgb_array" or "human".
    """

    __slots__ = (
        "_action", "_actions", "_episode", "_fork_actions", "_read", "_rewards", "_seed", "_seen", "_seen_until",
        "_unseeded",
    )  # fmt: skip

    metadata = METADATA

    def __init__(
        self,
        scenario: ScenarioSource = "paper",
        solver: Any = "auto",
        control: Sequence[str] | None = None,
        action: str = "gain",
        observation: str = "paper",
        reward: str = "chain",
        render_mode: str | None = None,
        time_limit: float = TIME_LIMIT,
        info: str = "profit",
        randomize: Ranges | None = None,
        demand: DemandFunction | None = None,
        forecaster: Forecaster | None = None,
        clip: bool = True,
    ) -> None:
        chain = self._open(locals()).chain
        self._observer = observations.whole_chain(chain, observation)
        self._actions = Actions(chain, clip=clip)
        self._fork_actions = copy.copy(self._actions)  # with a count of its own
        self._rewards = Rewards(chain, reward, info)
        self.observation_space, self.observation_names = self._observer.space, self._observer.names
        self.action_space, self.action_names = self._actions.space, self._actions.names

        self._action = np.empty((1, len(self.action_names)))
        self._episode: object = None  # a token that is new in every episode
        self._seed = self._unseeded = 0  # the last seed, and the resets since
        self._seen, self._seen_until = np.empty(0), NONE  # what forks know of demand, and the last period in it

    _make_again = __init__

    @property
    def clipped(self) -> int:
        """How many entries of actions have been clipped since the environment was made."""
        return self._actions.clipped

    def _snapshot(self) -> Snapshot:
        origin = {"token": self._episode, "seed": self._seed, "unseeded": self._unseeded}
        return super()._snapshot() | origin | {"clipped": self.clipped}

    def _resume(self, snapshot: Snapshot) -> None:
        super()._resume(snapshot)
        self._episode, self._seed, self._unseeded = snapshot["token"], snapshot["seed"], snapshot["unseeded"]
        self._actions.clipped = snapshot["clipped"]

    def _play_from(self, chain: Chain, states: np.ndarray, draws: np.ndarray, period: int) -> None:
        super()._play_from(chain, states, draws, period)
        if len(states):
            self._read = result_reader(states[0], len(draws), self._log, self._observer, self._rewards)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = super().__deepcopy__(memo)
        twin._play_from(twin._chain, twin._states, twin._draws, twin._period)
        return twin

    def _episode_steps(self) -> int | None:
        return self.scenario.periods or None  # `TimeAwareObservation` reads it from the spec

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        options = known_options(options)
        if seed is not None:
            require_whole("seed", seed, 0)
            self._seed = int(seed)
            super().reset(seed=self._seed)
        self._begin(self.np_random, options)
        self._episode, self._seen_until = [], NONE
        self._unseeded = self._unseeded + 1 if seed is None else 0
        if self.render_mode == "human":
            self.render()
        return self._observer(self._states[0]), dict.fromkeys(self._rewards.keys, 0.0) if self._rewards.is_flat else {}

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        period, chain, states = self._period, self._chain, self._states
        if period == self._periods:
            self._refuse_step(len(states) > 0, self._periods)
        if type(action) is InTurn:
            action.play(chain, self._actions, states, self._draws, period)
        else:
            chain.play(states, self._actions.for_one(action, self._action, chain, states), self._draws[period, None])
        self._period = period = period + 1
        results = self._read(period)
        if self.render_mode == "human":
            self.render()
        return results

    def fork(self) -> Fork:
        """A copy of the chain to simulate on, without the future demand."""
        if self._seen_until == NONE:
            self._state()  # it must have begun
            past = past_demand(self._chain.scenario) if self._chain.has_past else np.empty((0, len(self._start)))
            to_come = np.zeros((self._periods, len(self._start)))
            self._seen, self._seen_until = np.vstack([self._start, past, to_come]), 0
        # Filled only up to today, and only where it is new, so that forking costs the same in every period.
        seen, new = self._seen[: len(self._seen) - self._periods + self._period], self._period - self._seen_until
        seen[len(seen) - new :] = self._draws[self._seen_until : self._period, : len(self._start)]
        self._seen_until = self._period
        return Fork(self._chain, self._observer, self._fork_actions, self._states, seen, self._period, self._periods)


def world_of(env: Any) -> World:
    """The engine under a single or a multi-agent environment, for the packages that build on this one."""
    inner = getattr(env, "unwrapped", None)
    return (inner if isinstance(inner, OneEpisode) else _inner(env))._world


def log_of(env: gym.Env) -> Log:
    return _inner(env)._log


def episode_of(env: gym.Env) -> tuple[object, int, int]:
    """A token that is new in every episode, the last seed that `reset` was given, and the resets since then."""
    inner = _inner(env)
    return inner._episode, inner._seed, inner._unseeded


def _inner(env: gym.Env) -> SupplyChainEnv:
    inner = getattr(env, "unwrapped", None)
    if not isinstance(inner, SupplyChainEnv):
        raise InputError(f'This needs a single environment from gym.make("SupplyChain-v0"), not {env!r}.')
    return inner
