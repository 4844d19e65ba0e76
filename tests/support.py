"""What several test files need: small scenarios, random ones, and playing an episode."""

import json
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
from hypothesis import strategies as st

from scm_env import Scenario

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"
PAPER = Scenario.load("paper")


def make(scenario="paper", **arguments):
    return gym.make("SupplyChain-v0", scenario=scenario, disable_env_checker=True, **arguments).unwrapped


def play(env, policy, seed=0, options=None):
    """The observations from reset on, and the rewards. `policy` is a callable, one gain, or a gain for each step."""
    observations, rewards, truncated = [env.reset(seed=seed, options=options)[0]], [], False
    while not truncated:
        if callable(policy):
            action = policy(observations[-1])
        else:
            action = np.broadcast_to(policy if np.ndim(policy) == 0 else policy[len(rewards)], env.action_space.shape)
        observation, reward, _, truncated, _ = env.step(action)
        observations.append(observation)
        rewards.append(reward)
    return np.array(observations), np.array(rewards)


def series(env, company, item, column):
    history = env.history()
    return history.loc[(history["company"] == company) & (history["item"] == item), column].to_numpy()


def product(recipe, **changes):
    costs = {"price": 10.0, "production_cost": 1.0, "shortage_cost": 2.0, "holding_cost": 0.5, "safety_penalty": 0.0}
    return {"recipe": recipe, **costs, "lot_size": 1.0, "job_hours": 1.0, **changes}


def company(name, products, materials, **changes):
    plan = {"hours": 100.0, "horizon": 3, "service_level": 0.5, "forecast": {"method": "moving-average", "window": 1}}
    return {"name": name, **plan, "products": products, "materials": materials, **changes}


def shop(changes=None):
    """One company with a steady demand of 10, for sums done by hand."""
    materials = {"part": {"price": 3.0, "lead_time": 1, "holding_cost": 1.0}}
    return Scenario(
        periods=6,
        control=["shop"],
        demand={"good": {"kind": "normal", "mean": 10.0, "sigma": 0.0}},
        company=[company("shop", {"good": product({"part": 1.0})}, materials)],
    ).with_changes(changes or {})


def random_scenario(seed, shortcut_only=False):
    """A small chain. Half the numbers are round, to make ties; zero demand, zero hours and full stores are common."""
    rng = np.random.default_rng(seed)

    def amount(high, zero=0.15):
        value = rng.uniform(0, high)
        return 0.0 if rng.random() < zero else float(np.ceil(2 * value) / 2 if rng.random() < 0.5 else value)

    def by_period(high):
        return [amount(high) for _ in range(4)] if not shortcut_only and rng.random() < 0.1 else amount(high)

    def store():
        capacity = amount(60, zero=0.05) if rng.random() < 0.5 else np.inf
        initial = capacity if capacity < np.inf and rng.random() < 0.4 else min(amount(30, zero=0.5), capacity)
        return {"holding_cost": by_period(1), "capacity": capacity, "initial": initial}

    def material(is_outside):
        chances = {"lead_time_chances": rng.dirichlet(np.ones(rng.integers(1, 5)))} if rng.random() < 0.2 else {}
        price = {"price": by_period(4)} if is_outside else {}
        return {"lead_time": int(rng.integers(1, 4)), **store(), **chances, **price}

    def made_from(materials):
        recipe = {name: amount(2) for name in materials}
        costs = {"price": by_period(15), "production_cost": by_period(3), "shortage_cost": amount(3), **store()}
        most = costs["shortage_cost"] + costs["holding_cost"] if shortcut_only else 2
        sizes = {"lot_size": 0.25 + amount(5), "job_hours": 0.1 + amount(1)}
        return {"recipe": recipe, **costs, **sizes, "safety_penalty": min(amount(2), most)}

    companies, on_sale = [], []
    for c in range(rng.integers(1, 4)):
        bought = [name for name in on_sale if rng.random() < 0.7]
        outside = [f"raw{c}{i}" for i in range(rng.integers(0 if c else 1, 3))]
        materials = {name: material(name in outside) for name in bought + outside}
        products = {f"item{c}{i}": made_from(materials) for i in range(1 if shortcut_only else rng.integers(1, 3))}
        forecast = {"method": str(rng.choice(["moving-average", "exponential"])), "window": int(rng.integers(1, 5))}
        plan = {
            "hours": amount(16, zero=0.08),
            "horizon": max([0] + [m["lead_time"] for m in materials.values()]) + int(rng.integers(1, 3)),
            "service_level": rng.uniform(0.5, 0.99),
            "forecast": forecast | {"alpha": rng.random(), "include_today": bool(rng.random() < 0.5)},
            "count_backorders": bool(rng.random() < 0.5),
        }
        companies.append(company(f"c{c}", products, materials, **plan))
        on_sale += products
    demand = {
        name: {"kind": "steps", "levels": [[1, amount(12)], [3, amount(20)]], "sigma": amount(3, zero=0.3)}
        for name in on_sale
        if name == on_sale[-1] or rng.random() < 0.4
    }
    control = [c["name"] for c in companies if c["materials"] and (c is companies[0] or rng.random() < 0.5)]
    companies = [companies[i] for i in rng.permutation(len(companies))]
    return Scenario(periods=6, control=control, lost_sales=bool(rng.random() < 0.2), demand=demand, company=companies)


def random_gains(env, seed):
    """A gain for each step and material, with 0, 1 and 2 common among them."""
    rng, shape = np.random.default_rng(seed), (env.scenario.periods, *env.action_space.shape)
    return np.where(rng.random(shape) < 0.5, rng.integers(0, 3, shape), rng.uniform(0, 2, shape))


seeds = st.integers(0, 2**31 - 1)


def in_new_process(code):
    """What the code prints, read as JSON."""
    return json.loads(subprocess.run([sys.executable, "-c", code], check=True, capture_output=True).stdout)
