"""How much simulation an agent can afford. It follows from the scenario's size, never from the clock, so fits repeat.

Work is counted in turns of the one-product shortcut, which take about 0.15 µs each.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Self

from scm_agents.fitting.rules import Rule
from scm_agents.fitting.simulator import Simulator
from scm_agents.fitting.training import FIRST_SEED, SEEDS_A_SET, Training
from scm_env import Scenario
from scm_env.internals import (
    NEGOTIATION,
    NEGOTIATION_AND_SEARCH,
    SHORTCUT,
    STOCKING,
    Company,
    Episode,
    Planners,
    World,
    is_assortment,
    limits,
    seasons,
)

WORK_A_FIT = 100_000_000
FEWEST_EPISODES, _FEWEST_RUNS = 2, 10
_CHEAP_PERIOD = 25  # the most work in a period at which a decision gets its whole budget
_NODES = 30  # that a simulated plan may search
_NEGOTIATED_STAGE = 60  # the work of one product in one stage of a negotiated plan
_FORECAST = 600  # the work of a call to a user's forecaster


class Cost(NamedTuple):
    """What it takes to simulate a chain."""

    work: float  # of one period
    is_low: bool  # every turn is on a shortcut, and no assortment has many items
    node_limit: int | None

    @classmethod
    def of(cls, scenario: Scenario, forecaster: Mapping[str, Any] | None = None) -> Self:
        planners, learned = Planners(scenario), seasons(scenario)
        turns, items, plans = 0, 0, 0.0
        for company in scenario.company:
            if _counts_by_item(scenario, company):
                items += len(company.products)
            else:
                turns += 1
                has_outlook = any(learned.get(name) for name in company.products)  # as a forecaster gives it
                plans += _work_of_plan(company, planners.choose(company, has_outlook).limited)
        work = turns + items + plans + _FORECAST * len(forecaster or ())
        return cls(work, not (plans or forecaster or items > _CHEAP_PERIOD), _NODES if plans else None)

    @property
    def decision_share(self) -> float:
        """The share of its usual simulation that an agent does before each decision."""
        return 1.0 if self.is_low else self.share(1, _CHEAP_PERIOD)

    def share(self, periods: float, work: float = WORK_A_FIT) -> float:
        """The share of this many simulated periods that `work` pays for."""
        return min(1.0, work / (periods * self.work))


def _counts_by_item(scenario: Scenario, company: Company) -> bool:
    """An assortment does, unless it is small and has no past: the budget of that, and so its fits, rest on its size."""
    return is_assortment(company) and (scenario.past is not None or len(company.products) > limits.ITEMS)


def _work_of_plan(company: Company, planner: int) -> float:
    """It grows with the products × periods, and in the end with their square if the plan is searched."""
    size = len(company.products) * company.horizon
    if planner in (SHORTCUT, STOCKING):
        return 0.0
    if planner in (NEGOTIATION, NEGOTIATION_AND_SEARCH):
        return _NEGOTIATED_STAGE * size
    return 8 * size + size**2 / 4


def cost_of(training: Training) -> Cost:
    return Cost.of(training.scenario, training.env_arguments.get("forecaster"))


def world_for(training: Training, action: str) -> World:
    forecaster = training.env_arguments.get("forecaster")
    world = World(training.scenario, training.solver, None, action, training.time_limit, forecaster=forecaster)
    return world.lasting(training.periods)


def evenly(episodes: list[Episode], count: int) -> list[Episode]:
    """Some of the episodes, from all over the list, since those of recorded demand come in the order of time."""
    return [episodes[(2 * i + 1) * len(episodes) // (2 * count)] for i in range(count)]


def other_episodes(training: Training, count: int) -> list[Episode]:
    """Up to `count` episodes of the same kind as the training's, and none of its own."""
    neighbour = (training.seeds[0] - FIRST_SEED) // SEEDS_A_SET - 1
    return training.resized(episodes=min(count, SEEDS_A_SET), seed=neighbour % (FIRST_SEED // SEEDS_A_SET)).episodes


class Judge(NamedTuple):
    score: Callable[[Rule], float]  # the mean over the training episodes
    runs: int  # how many scores a search may ask for
    simulator: Simulator


def affordable(training: Training, runs: int) -> tuple[list[Episode], int]:
    """The episodes and the runs for a search that would like so many `runs`. If that is too much work, both shrink."""
    cost, episodes = cost_of(training), training.episodes
    if cost.is_low and not training.warm_up:
        return episodes, runs
    share = cost.share(runs * len(episodes) * training.periods)
    kept = min(len(episodes), max(FEWEST_EPISODES, round(len(episodes) * share**0.5)))
    return evenly(episodes, kept), min(runs, max(_FEWEST_RUNS, round(runs * share * len(episodes) / kept)))


def judge(training: Training, action: str, runs: int, counts_stock: bool = False) -> Judge:
    """Scores on the `affordable` episodes."""
    episodes, runs = affordable(training, runs)
    world = world_for(training, action)
    simulator = Simulator(world.chain, world.batch(episodes), cost_of(training).node_limit)
    score = simulator.worth if counts_stock or training.counts_stock else simulator.profit
    return Judge(lambda rule: score(rule, training.warm_up), runs, simulator)
