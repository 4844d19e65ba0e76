"""Pickles of the first release, which hold an object's raw attributes, as what its class would store today."""

import copy
from typing import Any

import numpy as np

from scm_env.compat.arrays import OldModel, state_parts
from scm_env.engine.chain import Chain
from scm_env.engine.draws import Sampler
from scm_env.engine.episodes import World
from scm_env.engine.variation import Variation
from scm_env.envs.fork import Fork
from scm_env.envs.single import SupplyChainEnv
from scm_env.envs.spaces.observations import own_side, whole_chain
from scm_env.envs.spaces.rewards import Rewards
from scm_env.envs.vector.env import SupplyChainVectorEnv
from scm_env.envs.vector.members import Members
from scm_env.envs.vector.threads import threads_for
from scm_env.errors import InputError
from scm_env.planning.supervisor import TIME_LIMIT
from scm_env.records import NONE

Attributes = dict[str, Any]


def upgraded(new: object, old: Attributes) -> Attributes:
    """`new` is the object being unpickled. Those among the `old` attributes have been upgraded already."""
    steps = {Chain: _chain, World: _world, Fork: _fork, SupplyChainEnv: _single, SupplyChainVectorEnv: _vector}
    return next((step for kind, step in steps.items() if isinstance(new, kind)), _multi)(dict(old))


def _chain(old: Attributes) -> Attributes:
    if old.get("_array_format") != 2:
        raise InputError("This was pickled by a version of scm-env that was never released, and cannot be opened.")
    model = OldModel(old)
    return {
        "scenario": model.scenario(),
        "solver": old["solver"],
        "action": old["action"],
        "time_limit": TIME_LIMIT,
        "forecaster": None,
        "periods": 1,
        "largest_actions": model.parts["materials"]["largest_action"].copy(),
        "node_limits": NONE,
    }


def _world(old: Attributes) -> Attributes:
    return {"scenario": old["scenario"], "chain": old["chain"]}


def _fork(old: Attributes) -> Attributes:
    return old | _states(old, old["_chain"]) | _observer(old, old["_chain"])


def _single(old: Attributes) -> Attributes:
    chain, episode = old["_chain"], old["_states"]  # an agent from `make` knows the episode by this array
    return _course(old) | _observer(old, chain) | _rewards(old, chain) | {"_episode": episode}


def _multi(old: Attributes) -> Attributes:
    chain = old["_world"].chain
    return _course({"_states": np.empty(0), "_period": 0} | old) | {
        "_periods": len(old["_draws"]),
        "_observers": {agent: own_side(chain, agent) for agent in old["_observers"]},
        "_whole": whole_chain(chain, "full"),
        "_profits": Rewards(chain, "chain"),
    }


def _course(old: Attributes) -> Attributes:
    chain = old["_world"].chain
    return _fixed(old) | _states(old, chain) | {"_chain": chain, "_generators": (None, None), "randomized": {}}


def _fixed(old: Attributes) -> Attributes:
    kept = {f"_{name}" if name in ("scenario", "spec") else name: value for name, value in old.items()}
    return kept | {"_variation": Variation(old["_world"], None)}


def _vector(old: Attributes) -> Attributes:
    new, chain, streams = _fixed(old), old["_world"].chain, old["_streams"]
    members = Members(old["num_envs"], new["_variation"])
    clocks = {"period": old["_period"], "periods": old["_periods"], "_draws": old["_draws"]}
    members._restore(vars(members) | clocks | _states(old, chain))
    for member, generator in streams._generators.items():
        ahead = streams._drawn[member, streams._each - streams._left[member] :]
        members._noise.seed(member, _before(ahead, generator, streams._sampler))
    for name in ("_world", "_streams", "_states", "_draws", "_period", "_periods"):
        del new[name]
    new |= {"_members": members, "_most_steps": None, "_threads": threads_for(old["num_envs"])}
    return new | _observer(old, chain) | _rewards(old, chain)


def _before(episodes: np.ndarray, generator: np.random.Generator, sampler: Sampler) -> np.random.Generator:
    """The generator as it was before it drew these episodes ahead. A normal number takes one step, or a few."""
    least = len(episodes) * sampler.numbers
    for steps in range(least, 10 * least):
        earlier = copy.deepcopy(generator)
        earlier.bit_generator.advance(-steps)  # type: ignore[attr-defined]
        trial = copy.deepcopy(earlier)
        is_same = np.allclose(sampler.draw([trial], len(episodes)), episodes, rtol=1e-12)
        if is_same and trial.bit_generator.state["state"] == generator.bit_generator.state["state"]:
            return earlier
    if least:
        raise InputError("The pickled vector environment's random numbers cannot be drawn again by this NumPy.")
    return generator


def _states(old: Attributes, chain: Chain) -> Attributes:
    return {"_states": state_parts(old["_states"], chain.positions()._asdict())}


def _observer(old: Attributes, chain: Chain) -> Attributes:
    return {"_observer": whole_chain(chain, "full" if old["_observer"].names[-1] == "progress" else "paper")}


def _rewards(old: Attributes, chain: Chain) -> Attributes:
    rewarded, *profits = old["_rewards"]._positions.tolist()
    return {"_rewards": Rewards(chain, dict(zip(profits, chain.layout.companies, strict=True)).get(rewarded, "chain"))}
