"""What several test files need: small scenarios, random ones, and playing an episode."""

import json
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
from hypothesis import strategies as st

from random_chains import ONE_PRODUCT, random_chain
from scm_env import Scenario

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"
PAPER = Scenario.load("paper")


def make(scenario="paper", **arguments):
    return gym.make("SupplyChain-v0", scenario=scenario, disable_env_checker=True, **arguments).unwrapped


def play(env, policy, seed=0, options=None):
    """The observations from reset on, and the rewards. `policy` is a callable, one gain, or a gain for each step."""
    policy = policy if callable(policy) else np.asarray(policy)
    observations, rewards, truncated = [env.reset(seed=seed, options=options)[0]], [], False
    while not truncated:
        if callable(policy):
            action = policy(observations[-1])
        else:
            action = np.broadcast_to(policy if policy.ndim == 0 else policy[len(rewards)], env.action_space.shape)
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
    """A small chain with any of the keys, or with just those that the paper's shortcut can plan."""
    return random_chain(seed, 2, ONE_PRODUCT if shortcut_only else None)


def random_gains(env, seed):
    """A gain for each step and material, with 0, 1 and 2 common among them."""
    rng, shape = np.random.default_rng(seed), (env.scenario.periods, *env.action_space.shape)
    return np.where(rng.random(shape) < 0.5, rng.integers(0, 3, shape), rng.uniform(0, 2, shape))


seeds = st.integers(0, 2**31 - 1)


def in_new_process(code):
    """What the code prints, read as JSON."""
    return json.loads(subprocess.run([sys.executable, "-c", code], check=True, capture_output=True).stdout)
