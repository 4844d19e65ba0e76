"""The paper's claims, each as a number that can be measured in an episode."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from scm_agents import AnnealedFuzzy, Training, hooks, make
from scm_bench.analysis.intervals import estimate, share
from scm_env import Scenario
from scm_env.internals import SupplyChainEnv, log_of

_SMOOTHING = {"company.B.forecast": {"method": "exponential", "window": 4, "alpha": 0.8}}
RUNS = ("no-control", "smoothing", "fuzzy", "sa-fuzzy", "sa-fuzzy-online")
_JUMP, _FALL = 10, 20
Measured = dict[str, np.ndarray]  # by quantity, a value for each episode


class Claim(NamedTuple):
    """It holds if `quantity` is larger in the first run than in the second or, with one run, is mostly true."""

    text: str
    quantity: str
    runs: tuple[str, ...]


CLAIMS = (
    Claim("The moving average forecasts better than smoothing", "forecast error", ("smoothing", "no-control")),
    Claim("A jump gives a shortage, a late flood, then excess stock", "sequence seen", ("no-control",)),
    Claim("Table 1 raises profit", "chain profit", ("fuzzy", "no-control")),
    Claim("Annealing once raises it further", "chain profit", ("sa-fuzzy", "fuzzy")),
    Claim("Annealing in every period raises it further", "chain profit", ("sa-fuzzy-online", "fuzzy")),
    Claim("Controlling A by Table 1 also helps B", "B's profit", ("fuzzy", "no-control")),
    Claim("Controlling A by an annealed table also helps B", "B's profit", ("sa-fuzzy", "no-control")),
)


def episodes_of(run: str, scenario: Scenario, seeds: Iterable[int], quick: bool = False) -> Iterator[SupplyChainEnv]:
    """The environment after each episode of one of `RUNS`. `quick` anneals for 1,000 moves on 16 episodes."""
    env = SupplyChainEnv(scenario.with_changes(_SMOOTHING) if run == "smoothing" else scenario)
    if quick and run == "sa-fuzzy":
        policy = AnnealedFuzzy(moves=1000)
        hooks.prepare(policy, Training(scenario, episodes=16))
        agent = hooks.Player(policy, env)
    else:
        agent = make("no-control" if run == "smoothing" else run, env)
    for seed in seeds:
        observation, truncated = env.reset(seed=seed)[0], False
        while not truncated:
            observation, _, _, truncated, _ = env.step(agent(observation))
        yield env


def measure_run(run: str, scenario: Scenario, seeds: Iterable[int], quick: bool = False) -> Measured:
    """The same, measured. The chain must be like the paper's."""
    low, high = scenario.demand["final"].means(np.array([1, _JUMP]))
    rows = [_measure(log_of(env).records(), low, high) for env in episodes_of(run, scenario, seeds, quick)]
    return {key: np.array([row[key] for row in rows]) for key in rows[0]}


def _measure(records: np.ndarray, low: float, high: float) -> dict[str, float]:
    product, material = records["products"][:, 0], records["materials"][:, 0]  # company B's
    stock, arrived = product["stock"] + material["stock"], records["sources"]["arrived"][:, 0]
    return {
        "forecast error": np.abs(product["forecast"] - product["demand"]).mean(),
        "sequence seen": shows_the_sequence(product["backlog"], arrived, stock, low, high),
        "chain profit": records["ledgers"]["profit"].sum(),
        "B's profit": records["ledgers"]["profit"][:, 0].sum(),
    }


def shows_the_sequence(backlog: np.ndarray, arrived: np.ndarray, stock: np.ndarray, low: float, high: float) -> bool:
    """Whether, while demand is high, §4.3's three events come in order.

    A shortage is a backlog above a quarter of the jump. A flood is a delivery a quarter above the new demand,
    at least two periods after the shortage began. Excess is stock above its peak before the jump by half the jump.
    """
    before, jump = slice(None, _JUMP - 1), high - low
    events = ((backlog > jump / 4, 2), (arrived > 1.25 * high, 0), (stock > stock[before].max() + jump / 2, 0))
    earliest = _JUMP - 1
    for happens, delay in events:
        found = np.flatnonzero(happens[earliest : _FALL - 1])
        if not len(found):
            return False
        earliest += found[0] + delay
    return True


def judge(claim: Claim, measured: Mapping[str, Measured]) -> dict[str, Any]:
    """The claim's estimate, whether that is on the claim's side, and the verdict of its 95% interval."""
    first, *second = (measured[run][claim.quantity] for run in claim.runs)
    found, line = (estimate(first - second[0]), 0.0) if second else (share(first), 0.5)
    low, high = found["ci95"]
    verdict = "holds" if low > line else "fails" if high < line else "unclear"
    return found | {"is_on_its_side": found["mean"] > line, "verdict": verdict}
