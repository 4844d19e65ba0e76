"""`rollout`: whole episodes of a simple policy, compiled and on all cores."""

import copy
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from scm_agents.fitting.rules import SEQUENCE, Rule
from scm_agents.fitting.simulator import play_rule
from scm_agents.policies.shipped import Shipped, checked_gains
from scm_env import InputError
from scm_env.internals import Batch, ScenarioSource, World, require_whole

_STEPS_A_TASK = 15_000  # a few ms: long beside a thread's overhead, and short enough for Ctrl-C


def rollout(
    policy: Any,
    scenario: ScenarioSource = "paper",
    *,
    seeds: int | Iterable[int] = 0,
    episodes: int = 1,
    control: Sequence[str] | None = None,
    threads: int | None = None,
) -> np.ndarray:
    """The rewards that a `step` loop would return: a row for each episode, and a column for each period.

    `policy` is a `Fuzzy`, `Constant`, fitted `BaseStock` or fitted `OpenLoop` agent, one gain, or a sequence with a
    gain for each period (with a column for each controlled material, if they differ). Each seed plays `episodes`
    episodes: the one after `reset(seed=seed)`, then those after plain `reset()`s. `threads` defaults to all cores.
    """
    from joblib import cpu_count  # it knows of containers' limits

    seeds = list(seeds) if isinstance(seeds, Iterable) else [seeds]
    require_whole("The number of seeds", len(seeds), 1)
    for seed in seeds:
        require_whole("A seed", seed, 0)
    require_whole("episodes", episodes, 1)
    threads = cpu_count() if threads is None else threads
    require_whole("threads", threads, 1, 1024)
    policy = getattr(policy, "policy", policy)  # an agent from `make`
    world = World(scenario, control=control, action=policy.action if isinstance(policy, Shipped) else "gain")
    rule, opening, periods = _rule(policy, world), world.opening(), world.scenario.periods
    if not periods:
        raise InputError("The scenario's periods is 0, so it has no period to play. Give it a shorter past.")
    world.sampler.check_size(len(seeds) * episodes, periods)

    chain = world.chain.for_simulation(reads_plans=world.chain.action == "gain")
    rewards = np.empty((len(seeds) * episodes, periods))

    def play(task: tuple[int, np.ndarray]) -> None:
        first, draws = task
        play_rule(chain, Batch(opening, draws), rule, rewards[first : first + len(draws)], np.empty(len(draws)))

    tasks = _draws(world, seeds, episodes, each=max(1, min(_STEPS_A_TASK // periods, len(rewards) // threads)))
    if threads == 1:
        list(map(play, tasks))
    else:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(play, tasks))
    return rewards


def _draws(world: World, seeds: list[int], episodes: int, each: int) -> Iterable[tuple[int, np.ndarray]]:
    """Each task's first row and draws: about `each` episodes, so that threads play while the rest is drawn."""
    together = max(1, each // episodes)
    for first in range(0, len(seeds), together):
        generators = [np.random.default_rng(seed) for seed in seeds[first : first + together]]
        for done in range(0, episodes, each):
            yield first * episodes + done, world.sampler.draw(generators, min(each, episodes - done))


def _rule(policy: Any, world: World) -> Rule:
    slots, periods = len(world.chain.layout.controlled), world.scenario.periods
    if isinstance(policy, Shipped):
        agent = copy.copy(policy)
        agent.setup(world.scenario)
        return agent.compiled_rule()
    if callable(policy):
        raise InputError("rollout plays shipped rules, or gains. Play other policies in a step loop.")
    gains = checked_gains(policy)
    if gains.shape not in ((), (periods,), (periods, 1), (periods, slots)):
        raise InputError(
            f"The gains have the shape {gains.shape}. Give one number, one for each of the {periods} periods, "
            f"or a table of the shape {(periods, slots)}."
        )
    by_period = gains.reshape(periods if gains.ndim else 1, -1)
    return Rule(SEQUENCE, np.broadcast_to(by_period.T, (slots, len(by_period))).copy())
