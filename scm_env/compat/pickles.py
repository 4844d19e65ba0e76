"""Pickles of formats 2 and 3 (releases 0.1 and 0.2), as the snapshots that would be stored today.

They hold each object's raw attributes. A `Chain` among those has been opened already, and so have `World`,
`Variation`, and in format 3 `Rewards` and `Observer`. The other parts are bare instances with their old attributes.
"""

import copy
from typing import Any

import numpy as np

from scm_env.compat.arrays import OldModel, state_parts, with_sources
from scm_env.engine.chain import Chain
from scm_env.engine.draws import Sampler
from scm_env.engine.episodes import World
from scm_env.engine.snapshots import Parts, Snapshot
from scm_env.engine.streams import words_of
from scm_env.envs.conventions import Environment
from scm_env.envs.fork import Fork
from scm_env.envs.single import SupplyChainEnv
from scm_env.envs.vector.env import SupplyChainVectorEnv
from scm_env.errors import InputError
from scm_env.planning.supervisor import TIME_LIMIT
from scm_env.records import NONE

# The private attributes that the releases' environments had. Any other is the user's, or a library's.
_PARTS = (
    "_world _variation _scenario scenario _log _logs _viewer _generators _generator _chain _states _draws _start "
    "_period _periods _observer _observers _whole _actions _rewards _profits _is_shared _episode _seen _seed "
    "_seen_until _unseeded _read _action _turns _earned _members _streams _most_steps _threads"
)


def upgraded(new: object, old: Snapshot, found: int) -> Snapshot:
    """`new` is the object being unpickled, and `old` what it stored in the format `found`."""
    if isinstance(new, Chain) and found == 2:
        return _first_chain(old)
    if isinstance(new, Fork):
        return _fork(old)
    if not isinstance(new, Environment):
        return old
    world = old["_variation"].base if found == 3 else old["_world"]
    kind = _vector if isinstance(new, SupplyChainVectorEnv) else _single if isinstance(new, SupplyChainEnv) else _multi
    arguments, episode = kind(old, world)
    arguments |= {name: getattr(world.chain, name) for name in ("solver", "action", "time_limit")} | {
        "scenario": world.scenario,
        "forecaster": world.chain.forecasters.functions,
        "demand": world.demand,
        "randomize": old["_variation"].ranges if found == 3 else None,
        "render_mode": old["render_mode"],
    }
    kept = {"_spec" if name == "spec" else name: value for name, value in old.items() if name not in _PARTS.split()}
    return {"arguments": arguments, "notes": (), "episode": episode, "vars": kept}


def _first_chain(old: Snapshot) -> Snapshot:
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
    }


def _fork(old: Snapshot) -> Snapshot:
    return {
        "chain": old["_chain"].__getstate__(),
        "observation": _observation(old),
        "clip": True,
        "state": _state(old["_states"], old["_chain"]),
        "seen": old["_seen"],
        "period": len(old["_seen"]) - 1,
        "periods": old["_periods"],
    }


def _single(old: Snapshot, world: World) -> tuple[Snapshot, Snapshot]:
    token = old.get("_episode", old["_states"])  # by which an agent from `make` knows the episode
    origin = {"token": token, "seed": old["_seed"], "unseeded": old.get("_unseeded", 0), "clipped": 0}
    return _reports(old, world), _one_episode(old, world) | origin


def _multi(old: Snapshot, world: World) -> tuple[Snapshot, Snapshot]:
    own = {name: old[f"_{name}"] for name in ("generator", "turns", "earned") if f"_{name}" in old}
    return {"reward": "chain" if old["_is_shared"] else "own"}, _one_episode(old, world) | own | {"clipped": {}}


def _one_episode(old: Snapshot, world: World) -> Snapshot:
    chain = old.get("_chain", world.chain)
    return {
        "chain": None if chain is world.chain else chain.__getstate__(),
        "state": _state(old.get("_states", np.empty(0)), chain),
        "log": _log(old["_log"], chain),
        "draws": old["_draws"],
        "start": old.get("_start", np.empty(0)),
        "period": old.get("_period", 0),
        "generators": old.get("_generators", (None, None)),
    }


def _vector(old: Snapshot, world: World) -> tuple[Snapshot, Snapshot]:
    members = _first_members(old) if "_streams" in old else vars(old["_members"])
    count, has_begun = old["num_envs"], members["periods"] > 0
    noise, uniform = members["_noise"], members.get("_uniform")
    stored = {chain: chain.__getstate__() for chain in set(members["_chains"].values())}
    episode = {
        "state": _state(members["_states"], world.chain),
        "chains": {member: stored[chain] for member, chain in members["_chains"].items()},
        "draws": members["_draws"],
        "period": np.where(has_begun, members["period"], NONE),
        "periods": np.where(has_begun, members["periods"], NONE),
        "randomized": members["values"],
        "noise": _words(noise, count, world.sampler),
        "uniform": _words(uniform, count, world.sampler) if uniform else np.zeros((count, 4), np.uint64),
        "generators": noise.generators if world.demand else {},
        "logs": [_log(log, world.chain) for log in old["_logs"]],
        "clipped": 0,
    }
    own = {"max_episode_steps": old.get("_most_steps"), "threads": old.get("_threads")}
    return _reports(old, world) | own | {name: old[name] for name in ("num_envs", "autoreset_mode")}, episode


def _first_members(old: Snapshot) -> Snapshot:
    """The first release kept the members' arrays in the environment itself."""
    clocks = {"period": old["_period"], "periods": old["_periods"]}
    return old | clocks | {"_noise": old["_streams"], "_chains": {}, "values": np.empty((old["num_envs"], 0))}


def _words(streams: Any, count: int, sampler: Sampler) -> np.ndarray:
    """Each generator's words, as they were before it drew episodes ahead. Format 2 kept those as draws."""
    words, old = np.zeros((count, 4), np.uint64), vars(streams)
    for member, generator in old.get("generators", old.get("_generators", {})).items():
        left = old["_left"][member]
        is_uniform = old.get("_method") == "random"
        numbers = left * old.get("_size", sampler.numbers)
        for steps in range(numbers, 10 * numbers + 1):  # a normal number takes one step, or a few
            earlier = copy.deepcopy(generator)
            earlier.bit_generator.advance(-int(steps))
            words[member] = words_of(earlier)
            again = earlier.random(numbers) if is_uniform else earlier.standard_normal(numbers)
            if (words_of(earlier) == words_of(generator)).all() and (
                not numbers or _were_ahead(again, old, member, sampler)
            ):
                break
        else:
            raise InputError("The pickled vector environment's random numbers cannot be drawn again by this NumPy.")
    return words


def _were_ahead(numbers: np.ndarray, old: Snapshot, member: int, sampler: Sampler) -> bool:
    left = old["_left"][member]
    if "_ahead" in old:
        return np.array_equal(numbers, old["_ahead"][member, -left:].ravel())
    return np.allclose(sampler.from_noise(numbers.reshape(left, -1)), old["_drawn"][member, -left:], rtol=1e-12)


def _state(states: Parts | np.ndarray, chain: Chain) -> Parts:
    is_raw = isinstance(states, np.ndarray)
    return with_sources(state_parts(states, chain) if is_raw else states, chain)  # type: ignore[arg-type]


def _log(log: Any, chain: Chain) -> Parts:
    records = np.frombuffer(log._data, log._dtype)
    parts = {name: records[name] for name in log._dtype.names}
    return with_sources(parts | {"clock": parts["clock"][:, np.newaxis], "pasts": np.empty((len(records), 0))}, chain)


def _observation(old: Snapshot) -> str:
    return "full" if old["_observer"].names[-1] == "progress" else "paper"


def _reports(old: Snapshot, world: World) -> Snapshot:
    rewards = old["_rewards"]
    if hasattr(rewards, "reward"):
        return {
            "observation": _observation(old),
            "reward": rewards.reward,
            "info": "flat" if rewards.is_flat else "profit",
        }
    rewarded, *profits = rewards._positions.tolist()
    reward = dict(zip(profits, world.chain.layout.companies, strict=True)).get(rewarded, "chain")
    return {"observation": _observation(old), "reward": reward}
