"""Chains that only stock. Each item has a ledger of its own, so one run scores a rule for all of them."""

import numpy as np

from scm_agents.fitting import budget
from scm_agents.fitting.recent import LONGEST, recent_demand
from scm_agents.fitting.simulator import Simulator
from scm_agents.fitting.training import FIRST_SEED, SEEDS_A_SET, Training
from scm_env import Scenario
from scm_env.internals import NONE, Batch, Chain, bought_by, flows, limits, makers, mean_flows, past_demand, turn_order

_WAITS_A_REPLAY = 8  # so that its opening does not decide the fit
_PERIODS_A_RUN = 1_000_000  # of all items together, on drawn episodes


def stands_alone(scenario: Scenario) -> bool:
    """Whether every item is bought outside by the agent, and sold as it is to customers alone."""
    made = makers(scenario.company)
    return all(
        company.name in scenario.control and company.only_stocks and made.keys().isdisjoint(bought_by(company))
        for company in scenario.company
    )


def are_fitted_apart(scenario: Scenario) -> bool:
    """Whether a chain's levels are fitted item by item. Small chains without a past keep the fit of the whole."""
    sizes = [len(company.materials) for company in scenario.company]
    if stands_alone(scenario):
        return bool(scenario.past) or sum(sizes) > 1
    is_large = max(sizes) > (1 if scenario.past else limits.ITEMS)
    return is_large and all(company.only_stocks for company in scenario.company)


def groups_of(chain: Chain) -> np.ndarray:
    """For each item of a chain that only stocks, the number of its group: those that buy from one another."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    model = chain.model
    inside = model.sources[model.sources["seller"] != NONE]
    item_of = np.zeros(model.header[0].ledgers, np.int32)
    item_of[model.companies["ledger"]] = np.arange(chain.turns)
    links = coo_array(
        (np.ones(len(inside)), (item_of[inside["ledger"]], item_of[inside["seller"]])), (chain.turns,) * 2
    )
    return connected_components(links, directed=False)[1]


def emptied(chain: Chain, states: np.ndarray) -> np.ndarray:
    """The opening with nothing in stock, on order or owed, so that today's position does not decide a fit."""
    state = chain.state(states[0])
    state.pipelines[:] = state.ages[:] = 0.0
    state.materials["stock"] = state.materials["dock"] = state.materials["x"] = 0.0
    state.products["stock"] = state.products["backlog"] = state.products["owed_to_customers"] = 0.0
    return states


def simulator_for(training: Training) -> tuple[Simulator, np.ndarray]:
    """It plays the recent past if there is one, and else training episodes. With it comes each material's mean use."""
    scenario, world = training.scenario, budget.world_for(training, "order")
    if not scenario.past or "demand" in training.env_arguments:
        count = max(budget.FEWEST_EPISODES, _PERIODS_A_RUN // (world.chain.turns * training.periods))
        own_set = (training.seeds[0] - FIRST_SEED) // SEEDS_A_SET
        episodes = training.resized(episodes=min(count, len(training.seeds)), seed=own_set).episodes
        batch, use = world.batch(episodes), mean_flows(scenario)[1]
    else:
        periods = max(LONGEST, scenario.cycle or 0, _WAITS_A_REPLAY * int(world.chain.model.sources["wait"].max()))
        demand = recent_demand(past_demand(scenario), scenario.cycle or 1, periods)
        draws = world.draw([np.random.default_rng(training.seeds[0])], {"demand": demand})
        batch = Batch(emptied(world.chain, world.opening()), draws)
        use = flows(turn_order(scenario.company), dict(zip(scenario.demand, demand.mean(axis=0), strict=True)))[1]
    return Simulator(world.chain, batch), np.array([use[item] or 1.0 for item in world.chain.layout.materials])
