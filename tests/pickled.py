"""A sample of everything that users pickle, and how to play each on. It runs on every release.

`python tests/pickled.py FILE.zip` stores the samples of the version that runs it, with what they go on to do.
"""

import json
import pickle
import sys
import zipfile

import gymnasium as gym
import numpy as np

import scm_agents
import scm_bench
import scm_env
from scm_env import Scenario
from scm_env.envs.fork import engine_of

STEPS = 8  # past the end of every sample's episode
KINDS_OF_DEMAND = "paper stationary seasonal trend autocorrelated intermittent shifts"
LATER_KINDS = "zipkin-poisson-p4-L2 zipkin-geometric-p19-L4"
ORDERING = "base-stock s-S capped-base-stock policy-search sterman open-loop projected-stock capped-dual-index"
IS_LATER = hasattr(scm_env, "parallel_env")  # than the first release


def _short(name, **changes):
    return Scenario.load(name, {"periods": 7, **changes})


def _actions(space, step):
    shares = 0.25 + 0.5 * np.random.default_rng(step).random(space.shape)
    return shares * np.minimum(space.high, 40)


def _begun(env, steps=3, **options):
    env.reset(seed=3, options=options)
    for step in range(steps):
        env.step(_actions(env.action_space(env.agent_selection) if hasattr(env, "agents") else env.action_space, step))
    return env


def environments():
    late = {"company.A.materials.raw.lead_time_chances": [0.2, 0.5, 0.1, 0.2], "lost_sales": True}
    smoothed = {
        "company.B.forecast": {"method": "exponential", "window": 3, "alpha": 0.4},
        "company.A.hours": [8, 3, 6],
    }
    recorded = {"demand.final": {"kind": "series", "values": [9, 14, 3, 22, 17, 8, 12]}}
    singles = {
        "paper": {"scenario": _short("paper")},
        "network": {"scenario": _short("network"), "action": "order", "observation": "full", "reward": "motors"},
        "late": {"scenario": _short("shifts", **late), "observation": "full", "render_mode": "ansi"},
        "lists": {"scenario": _short("paper", **smoothed), "control": ["A", "B"], "observation": "full"},
        "products": {"scenario": _short("multi-product")},
        "recorded": {"scenario": _short("paper", **recorded), "action": "order"},
    }
    for name, arguments in singles.items():
        yield f"single {name}", _begun(gym.make("SupplyChain-v0", **arguments))
        yield f"fork {name}", _begun(gym.make("SupplyChain-v0", **arguments)).unwrapped.fork()
    given = {"demand": [4.0, 9.0, 30.0, 2.0, 11.0], "start": 6, "first_period": 2}
    yield "single given", _begun(gym.make("SupplyChain-v0", **singles["lists"]).unwrapped, 2, **given)
    yield "single highs", _begun(gym.make("SupplyChain-v0", scenario=_short("paper"), solver="highs"))
    yield "single unbegun", gym.make("SupplyChain-v0")
    for name, mode in (("paper", "SameStep"), ("network", "NextStep"), ("late", "NextStep")):
        envs = _begun(gym.make_vec("SupplyChain-v0", 3, autoreset_mode=mode, **singles[name]))
        envs.reset(options={"reset_mask": np.array([False, True, False])})
        yield f"vector {name}", envs
    yield "multi paper", _begun(scm_env.multi_agent(_short("paper"), control=["A", "B"], action="order"), 4)
    yield "multi network", _begun(scm_env.multi_agent(_short("network"), reward="chain"), 5)


def gamma(rng, periods):
    return rng.gamma(4, 3, periods)


def all_so_far(past, periods):
    return np.tile(past.mean(axis=0), (periods, 1)), 1.0


def later_environments():
    """Those that the first release could not make."""
    ranges = {"company.A.hours": (3, 9), "company.B.products.final.holding_cost": (0.2, 0.8)}
    singles = {
        "randomised": {"scenario": _short("paper"), "randomize": ranges},
        "own parts": {"scenario": _short("paper"), "demand": gamma, "forecaster": {"B": all_so_far}},
        "delays": {"scenario": _short("beer-game"), "action": "order"},
    }
    for name, arguments in singles.items():
        yield f"single {name}", _begun(gym.make("SupplyChain-v0", observation="full", **arguments))
        yield f"fork {name}", _begun(gym.make("SupplyChain-v0", **arguments)).unwrapped.fork()
        yield f"vector {name}", _begun(gym.make_vec("SupplyChain-v0", 2, **arguments))
        yield f"multi {name}", _begun(scm_env.multi_agent(**arguments))
    changes = {"company.A.hours": 4, "company.A.products.intermediate.setup_cost": 20}
    yield "single changed", _begun(gym.make("SupplyChain-v0", scenario=_short("paper")), changes=changes)
    yield "vector changed", _begun(gym.make_vec("SupplyChain-v0", 2, scenario=_short("paper")), changes=[{}, changes])
    env = scm_env.parallel_env(**singles["delays"])
    env.reset(seed=3)
    env.step(dict.fromkeys(env.agents, 9.0))
    yield "parallel delays", env


def shop_environments():
    """Those whose state release 0.3 lays out otherwise: a shop of several items, and a vector's own numbers."""
    item = {"price": 5.0, "purchase_price": 2.0, "holding_cost": 0.2, "shortage_cost": 1.0}
    scenario = Scenario(
        periods=7,
        control=["shop"],
        demand={name: {"kind": "normal", "mean": 9, "sigma": 3} for name in ("tea", "rice")},
        company=[{"name": "shop", "stocks": {"tea": item | {"lead_time": 1}, "rice": item | {"lead_time": 2}}}],
    )
    yield "single shop", _begun(gym.make("SupplyChain-v0", scenario=scenario, observation="full"))
    yield "fork shop", _begun(gym.make("SupplyChain-v0", scenario=scenario)).unwrapped.fork()
    yield "vector shop", _begun(gym.make_vec("SupplyChain-v0", 2, scenario=scenario, info="flat", render_mode="ansi"))
    yield "multi shop", _begun(scm_env.multi_agent(scenario))
    ranges = {"demand.final.start": (5, 15), "demand.final.sigma": (0, 3), "company.B.service_level": (0.6, 0.99)}
    yield "vector levels", _begun(gym.make_vec("SupplyChain-v0", 2, scenario=_short("paper"), randomize=ranges))


def _made_with(policy, env):
    agent, observation = scm_agents.make(policy, env), env.reset(seed=3)[0]
    for _ in range(3):
        observation = env.step(agent(observation))[0]
    return agent, env, observation


def third_release():
    """The keys of supply, a past with seasons, rows for items, and the agents for those."""
    from shops import RISKY, SALES, assortment, store

    past = assortment(SALES, past=8, cycle=4).with_changes({"demand.item1.out_of_stock": [3]})
    singles = {
        "supply": {"scenario": RISKY, "action": "order", "clip": False},
        "past": {"scenario": past, "action": "relative"},
    }
    for (name, arguments), observation in zip(singles.items(), ("full", "items"), strict=True):
        yield f"single {name}", _begun(gym.make("SupplyChain-v0", observation=observation, **arguments))
        yield f"fork {name}", _begun(gym.make("SupplyChain-v0", observation=observation, **arguments)).unwrapped.fork()
        yield f"vector {name}", _begun(gym.make_vec("SupplyChain-v0", 2, observation=observation, **arguments))
        yield f"multi {name}", _begun(scm_env.multi_agent(**arguments))
    yield "vector of items", _begun(scm_env.items_env(past, action="relative"))
    team = scm_agents.Team({name: scm_agents.Sterman() for name in _short("beer-game").control})
    for name, policy, scenario in (
        ("projected-stock on a past", "projected-stock", past),
        ("current", "current", store({"current_min": 25.0, "current_max": 45.0}, sigma=3.0)),
        ("two sources", "capped-dual-index", store({"sources": {"quick": {"price": 3.0, "lead_time": 1}}}, sigma=3.0)),
        ("echelon-base-stock", "echelon-base-stock", _short("beer-game")),
        ("team", team, _short("beer-game")),
    ):
        yield f"made {name}", _made_with(policy, gym.make("SupplyChain-v0", scenario=scenario, action="order"))


def agents():
    scenario = _short("paper")
    for name in (*scm_agents.NAMES, *["sterman"] * IS_LATER):
        env = gym.make("SupplyChain-v0", scenario=scenario, action="order" if name in ORDERING.split() else "gain")
        policy = scm_agents.Sterman(levels=30) if name == "sterman" else name
        made = _made_with(policy, env)
        yield f"made {name}", made
        yield f"policy {name}", made[0].policy
    yield "policy unready", scm_agents.Fuzzy().with_rule(x="M", previous_x="M", gain=0.8)


def samples():
    yield from environments()
    if IS_LATER:
        yield from later_environments()
        yield from shop_environments()
    if hasattr(scm_env, "items_env"):
        yield from third_release()
    yield from agents()
    for name in KINDS_OF_DEMAND.split() + LATER_KINDS.split() * IS_LATER:
        yield f"scenario {name}", _short(name)
    training = scm_agents.Training(_short("paper"), episodes=2)
    assert training.episodes  # which it then keeps
    yield "training paper", training
    yield "results paper", scm_bench.benchmark(["fuzzy"], _short("paper"), episodes=3, jobs=1)


def _numbers(table, columns):
    return np.nan_to_num(table[columns.split()].to_numpy(float), nan=-1.0)


def _tables(env):
    yield _numbers(env.history(), "period demand forecast made shipped backlog arrived stock proposed gain ordered")
    yield _numbers(env.ledger(), "revenue production_cost shortage_cost holding_cost purchase_cost profit")


def _single(env):
    if not len(env.unwrapped.history()):
        env.reset(seed=0)
    yield env.unwrapped.fork().past_demand
    for step in range(STEPS):
        observation, reward, _, truncated, info = env.step(_actions(env.action_space, step))
        yield from (observation, reward, list(info["profit"].values()))
        if truncated:
            yield from _tables(env.unwrapped)
            yield env.reset()[0]


def _fork(fork):
    futures = fork.futures(1, 4, np.random.default_rng(0))[0]
    if engine_of(fork)[0].forecasters.functions:  # release 0.2 ignored them, and drew from the window of four
        window = np.vstack([[10.0], fork.past_demand])
        futures = window.mean() + window.std(ddof=1) * np.random.default_rng(0).standard_normal((4, 1))
    yield from (fork.period, fork.past_demand, fork.observation(), fork.stock_value(), futures)
    for demand in futures:
        yield from fork.step(np.full(fork._actions.space.shape, 1.5), demand)


def _vector(envs):
    for step in range(2 * STEPS):
        yield from envs.step(_actions(envs.action_space, step))[:4]


def _multi(env):
    for step, agent in enumerate(env.agent_iter()):
        observation, reward, _, truncated, _ = env.last()
        yield from (observation, reward, env.state())
        env.step(None if truncated else _actions(env.action_space(agent), step))
    yield from _tables(env)
    env.reset()
    env.step(_actions(env.action_space(env.agent_selection), 0))
    yield env.state()


def _parallel(env):
    while env.agents:
        observations, rewards, *_ = env.step(dict.fromkeys(env.agents, 5.0))
        yield from (*observations.values(), *rewards.values())
    yield from _tables(env)


def _made(sample):
    (agent, env, observation), truncated = sample, False
    while not truncated:
        observation, reward, _, truncated, _ = env.step(agent(observation))
        yield reward


def _policy(policy):
    env = gym.make("SupplyChain-v0", scenario=_short("paper"), action=policy.action)
    observation, truncated = env.reset(seed=5)[0], False
    policy.setup(env.unwrapped.scenario)
    getattr(policy, "reset", int)(1)
    while not truncated:
        getattr(policy, "look", id)(env.unwrapped.fork())
        observation, reward, _, truncated, _ = env.step(policy(observation))
        yield reward


def _scenario(scenario):
    yield scenario == Scenario(**scenario.to_dict())
    yield scm_agents.rollout(0.9, scenario, threads=1)
    yield scm_agents.rollout(0.9, scenario.with_changes({"periods": 3}), threads=1)


def _training(training):
    env = training.make_env()
    for episode in training.episodes:
        env.reset(seed=episode.seed, options=episode.options)
        yield env.step(1.0)[1]


def _results(results):
    yield from ("fuzzy" in str(results), _numbers(results.episodes, "seed profit"), len(results.companies))
    yield [row["profit"]["ci95"] for row in results.summary["results"]]


def play_on(name, sample):
    """Every number that the sample goes on to give."""
    kinds = (_single, _fork, _vector, _multi, _parallel, _made, _policy, _scenario, _training, _results)
    play = next(kind for kind in kinds if name.startswith(kind.__name__[1:]))
    return np.nan_to_num(np.concatenate([np.ravel(part) for part in play(sample)], dtype=float), nan=-1.0).tolist()


if __name__ == "__main__":
    import pickled  # so that the samples name their functions by this module

    with zipfile.ZipFile(sys.argv[1], "x", zipfile.ZIP_DEFLATED) as archive:
        for name, sample in pickled.samples():
            archive.writestr(f"{name}.pickle", pickle.dumps(sample))
            archive.writestr(f"{name}.json", json.dumps(play_on(name, sample)))
