"""`items_env`: one chain as a vector environment whose members are its items."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.spaces import Box
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from scm_env.engine.snapshots import Versioned
from scm_env.envs.spaces.actions import Unclipped
from scm_env.envs.vector.env import SupplyChainVectorEnv, autoreset_mode_of, chain_of, state_of
from scm_env.errors import InputError
from scm_env.scenario.schema import Scenario, ScenarioSource


def items_env(
    scenario: ScenarioSource, *, autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP, **arguments: Any
) -> "ItemsEnv":
    """A Gymnasium vector environment with a member for each entry of an assortment's action.

    A member observes its row of the "items" observation, and its reward is its item's own profit. All begin and end
    together. `autoreset_mode` and the other `arguments` are those of the vector environment of `SupplyChain-v0`, but
    for `observation`, `reward` and `info`. A policy for all items usually wants `action="relative"`.
    """
    return ItemsEnv(scenario, autoreset_mode, arguments)


class ItemsEnv(Versioned, VectorEnv[np.ndarray, Any, np.ndarray]):
    """`item_names` has each member's entry of the chain's action. The sources of one item share its profit."""

    def __init__(
        self, scenario: ScenarioSource, autoreset_mode: AutoresetMode | str, arguments: dict[str, Any]
    ) -> None:
        if fixed := arguments.keys() & {"observation", "reward", "info", "num_envs"}:
            raise InputError(f"items_env takes no {min(fixed)}: each item is a member, with its row and its profit.")
        self._env = env = SupplyChainVectorEnv(1, scenario, observation="items", autoreset_mode="Disabled", **arguments)
        model, self.item_names = chain_of(env).model, env.action_names
        sources = model.sources[model.controlled]
        companies = model.companies[model.materials["company"][sources["material"]]]
        if (shared := np.flatnonzero(companies["end_material"] - companies["first_material"] > 1)).size:
            raise InputError(
                f"{self.item_names[shared[0]]} has no profit of its own, since its company makes things from several "
                'materials. Use gym.make("SupplyChain-v0", observation="items"), which gives the same rows.'
            )
        self._ledgers, self._has_ended = sources["ledger"].copy(), False

        self.num_envs, self.autoreset_mode = len(self.item_names), autoreset_mode_of(autoreset_mode)
        self.metadata, self.render_mode = env.metadata | {"autoreset_mode": self.autoreset_mode}, env.render_mode
        rows: Any = env.single_observation_space
        high = env.single_action_space.high[:, np.newaxis]  # type: ignore[attr-defined]
        self.observation_names, self.single_observation_space = env.observation_names, Box(rows.low[0], rows.high[0])
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = Box(np.zeros_like(high), high)
        self.single_action_space = Box(np.zeros(1, np.float32), high.max(axis=0))

    @property
    def scenario(self) -> Scenario:
        return self._env.scenario

    @property
    def scales(self) -> np.ndarray:
        """Today's scale of each member."""
        return self._env.scales[0]

    @property
    def clipped(self) -> int:
        """How many actions have been clipped since the environment was made."""
        return self._env.clipped

    def reset(
        self, *, seed: int | None = None, options: Mapping[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """The seed and the options are those of one episode of the whole chain."""
        if isinstance(options, Mapping) and "reset_mask" in options:
            options = dict(options)
            if not np.all(options.pop("reset_mask")):
                raise InputError("The items are one chain, and can only be reset all together.")
        observations, _ = self._env.reset(seed=[seed], options=[options])
        super().reset(seed=seed if seed is None else int(seed))
        self._has_ended = False
        return observations[0], {}

    def step(self, actions: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        nobody, info = np.zeros(self.num_envs, bool), {}
        if self._has_ended and self.autoreset_mode is AutoresetMode.NEXT_STEP:
            return self.reset()[0], np.zeros(self.num_envs), nobody, nobody.copy(), {}
        values = actions if isinstance(actions, Unclipped) else np.asarray(actions)
        if values.shape not in ((self.num_envs,), (self.num_envs, 1)):
            raise InputError(f"The actions have the shape {values.shape}, but need {(self.num_envs, 1)}: one an item.")
        (observations,), _, _, (has_ended,), _ = self._env.step(values.reshape(1, -1))
        rewards, self._has_ended = state_of(self._env, 0).ledgers["profit"][self._ledgers], has_ended
        if has_ended and self.autoreset_mode is AutoresetMode.SAME_STEP:
            last = np.fromiter(observations, object, self.num_envs)
            info = {"final_obs": last, "_final_obs": ~nobody, "final_info": {}, "_final_info": ~nobody}
            observations = self.reset()[0]
        return observations, rewards, nobody, np.full(self.num_envs, has_ended), info

    def render(self) -> tuple[Any, ...] | None:
        """One picture, of the whole chain."""
        return self._env.render()
