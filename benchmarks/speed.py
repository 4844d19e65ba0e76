"""Our paths and the peers, side by side in one run: python benchmarks/speed.py [--peers DIR]

Everything is timed in turn in each of several rounds, so that a busy moment slows all alike. A rate is the
median over the rounds, and a ratio the median of the rounds' ratios.
"""

import argparse
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
import venv
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from unittest import mock

import gymnasium as gym

import assortment_speed
import options
import planning_speed
import scaling
import timing
from scm_bench.report.tables import text_table
from scm_env.planning.milp import solvers, statement, ties
from scm_env.planning.milp.problem import Plan, Problem

Timer = Callable[[], float]
# A machine's speed drifts within seconds, so things that are compared are timed next to each other.
NEIGHBOURS = (
    "gym-invmgmt",
    "fork step",
    "step loop",
    "CartPole-v1",
    "vector",
    "vector, randomised",
    "vector, randomised demand",
    "deepbullwhip",
    "rollout, 2 threads",
    "rollout, 1 thread",
    "assortment, 1 thread",
    "rollout, one store",
    "dynaplex",
    "assortment, 2 threads",
)
FIRST_STEP = "import gymnasium, scm_env; env = gymnasium.make('SupplyChain-v0'); env.reset(); env.step(1.0)"
ROLLOUT = "import scm_agents; scm_agents.rollout(1.0)"


def our_timers() -> dict[str, tuple[Timer, str]]:
    def loop(steps: int, **arguments: str) -> timing.Work:
        return timing.step_loop(gym.make("SupplyChain-v0", **arguments), steps)  # type: ignore[arg-type]

    episodes, highs = timing.SERIES * timing.PERIODS // 30, loop(60, solver="highs")
    works = {
        "step loop": (loop(30_000), "two exact plans a step, through gym.make"),
        "vector": (scaling.vector_loop(1024), "1,024 members, on one core"),
        "vector, randomised": (
            scaling.vector_loop(1024, randomize=options.HOURS_AND_COSTS),
            "the same, with new hours and costs at each reset",
        ),
        "vector, randomised demand": (scaling.vector_loop(1024, randomize=options.DEMAND), "or with new demand models"),
        "vector episode": (scaling.vector_episodes(1024, is_seeded=False), "1,024 members, reset for each episode"),
        "seeded vector episode": (scaling.vector_episodes(1024, is_seeded=True), "the same, with a seed each time"),
        "fork step": (scaling.fork_loop(), "a step of a fork"),
        "fork simulation": (scaling.fork_simulation(), "100 action sequences on 100 futures"),
        "large vector, 2 threads": (scaling.vector_loop(8192, episodes=4, threads=2), "8,192 members"),
        "large vector, 1 thread": (scaling.vector_loop(8192, episodes=4, threads=1), "the same"),
        "rollout, 2 threads": (scaling.batch(episodes, 2), "the fuzzy table; drawing the demand is timed too"),
        "rollout, 1 thread": (scaling.batch(episodes, 1), "the same"),
        "rollout, one store": (scaling.store(), "Zipkin's p = 4 and L = 4 under base stock, on one core"),
        "assortment, 1 thread": (assortment_speed.item_periods(1), "the periods of 300 such items in one company"),
        "assortment, 2 threads": (assortment_speed.item_periods(2), "the same"),
        "step loop, two sources": (loop(15_000, scenario="boettcher"), "one store's exact plan"),
        "step loop, shelf life": (loop(15_000, scenario="de-moor"), "the same"),
        "step loop, network": (loop(15_000, scenario="network"), "four exact plans a step"),
        "step loop, highs": (highs, "two MILPs a step by HiGHS, with the tie rule"),
        "plain solves": (_plain_solves(highs), "the same MILPs, built and solved once with no tie rule"),
        "step loop, multi-product": (loop(5000, scenario="multi-product"), "two exact plans of two products each"),
        "CartPole-v1": (timing.step_loop(gym.make("CartPole-v1"), 30_000), "four equations of motion"),
    }
    return {name: (partial(timing.rate, work), what) for name, (work, what) in works.items()}


def _plain_solves(highs_loop: timing.Work) -> timing.Work:
    problems, plan = [], ties.plan

    def record(problem: Problem, solver: object, deadline: float) -> Plan:
        problems.append(problem)
        return plan(problem, solver, deadline)

    highs_loop()  # period 0 is planned only once
    with mock.patch.object(ties, "plan", record):
        steps = highs_loop()

    def work() -> int:
        for problem in problems:
            solvers.solve(statement.Milp(problem).lp, solvers.highs())
        return steps

    return work


def peer_timers(folder: Path, stack: ExitStack) -> dict[str, tuple[Timer, str]]:
    """Each peer runs in a virtual environment of its own, which is made if it is not there."""
    timers: dict[str, tuple[Timer, str]] = {}
    for name, (version, _, what) in timing.PEERS.items():
        python = folder / name / ("Scripts" if os.name == "nt" else "bin") / "python"
        if not (folder / name).exists():
            venv.create(folder / name, with_pip=True)
        subprocess.run([python, "-m", "pip", "install", "-q", f"{name}=={version}"], check=True, stdout=sys.stderr)
        pipe = subprocess.PIPE
        peer = stack.enter_context(
            subprocess.Popen([python, timing.__file__, name], stdin=pipe, stdout=pipe, text=True)
        )
        timers[name] = (partial(_ask, peer), f"{version}, {what}")
    return timers


def _ask(peer: "subprocess.Popen[str]") -> float:
    assert peer.stdin
    assert peer.stdout
    print(file=peer.stdin, flush=True)
    return float(peer.stdout.readline())


def ratios(rates: dict[str, list[float]]) -> Iterator[scaling.Figure]:
    for first, second, sign, target in (
        ("step loop", "CartPole-v1", "≥", 1.5),
        ("step loop", "gym-invmgmt", "≥", 10),
        ("step loop", "step loop, highs", "≥", 500),
        ("vector", "CartPole-v1", "≥", 20),
        ("vector, randomised", "vector", "≥", 1 / 3),
        ("vector, randomised demand", "vector", "≥", 0.3),
        ("vector episode", "seeded vector episode", "≤", 1.3),
        ("step loop", "fork step", "≤", 1.5),
        ("step loop", "step loop, two sources", "≤", 2),
        ("step loop", "step loop, shelf life", "≤", 2),
        ("large vector, 2 threads", "large vector, 1 thread", "≥", 1.5),
        ("rollout, 2 threads", "deepbullwhip", "≥", 2.5),
        ("rollout, one store", "dynaplex", "≥", 0.4),
        ("assortment, 1 thread", "rollout, one store", "≥", 1),
        ("assortment, 2 threads", "dynaplex", "≥", 0.8),
        ("rollout, 2 threads", "rollout, 1 thread", "≥", 1.6),
        ("plain solves", "step loop, highs", "≤", 3),
    ):
        if second in rates:
            ratio = statistics.median(a / b for a, b in zip(rates[first], rates[second], strict=True))
            yield f"{first} / {second}", ratio, sign, target


def start_up(repeats: int) -> Iterator[scaling.Figure]:
    with tempfile.TemporaryDirectory() as cache:

        def seconds(code: str) -> float:
            began = time.perf_counter()
            subprocess.run([sys.executable, "-c", code], check=True, env=os.environ | {"NUMBA_CACHE_DIR": cache})
            return time.perf_counter() - began

        yield "seconds to the first step and rollout, compiling", seconds(f"{FIRST_STEP}; {ROLLOUT}"), "≤", 20
        ratio = statistics.median(seconds(FIRST_STEP) / seconds("import gymnasium") for _ in range(repeats))
        yield "start-up to the first step / import gymnasium", ratio, "≤", 8


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", type=Path, metavar="DIR", help="install the peers here, and time them too")
    parser.add_argument("--repeats", type=int, default=15, metavar="N")
    parser.add_argument("--plant", type=Path, action="append", default=[], help="a scenario of your own to time too")
    arguments = parser.parse_args()
    with ExitStack() as stack:
        timers = our_timers() | (peer_timers(arguments.peers, stack) if arguments.peers else {})
        order = [name for name in dict.fromkeys([*NEIGHBOURS, *timers]) if name in timers]
        rounds = [{name: timers[name][0]() for name in order} for _ in range(arguments.repeats + 1)]
    rates = {name: [each[name] for each in rounds[1:]] for name in timers}  # the first round warms up

    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    rows = [[name, what, f"{statistics.median(rates[name]):,.0f}"] for name, (_, what) in timers.items()]
    print(text_table(["path", "what it computes", "steps a second"], rows, left=2), end="\n\n", flush=True)
    pairs = min(arguments.repeats, 5)
    figures = (
        *ratios(rates),
        *planning_speed.step_times(pairs, arguments.plant),
        *planning_speed.node_limit_losses(),
        *assortment_speed.figures(),
        *start_up(pairs),
        *scaling.figures(pairs),
    )
    rows = [
        [what, f"{value:,.2f}", f"{sign} {round(target, 2):,g}", "yes" if (value >= target) == (sign == "≥") else "NO"]
        for what, value, sign, target in figures
    ]
    print(text_table(["figure", "measured", "target", "met"], rows))


if __name__ == "__main__":
    main()
