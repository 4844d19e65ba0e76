import json
import os
import threading
import time
from pathlib import Path

import pytest

from scm_bench import benchmark
from scm_env import InputError

POLICIES = """
import os, pathlib, re, time

def steady(observation):
    print("thinking")
    time.sleep(0.002)
    return 1.5

class Stubborn:
    def look(self, fork):
        self.period = fork.period

    def __call__(self, observation):
        if self.period == 3:
            with open("hung", "a") as log:
                log.write(f"{os.getpid()} ")
            re.match("(a+)+$", "a" * 99 + "b")  # in C code, and holding the interpreter's lock
        return 1.0

class Unfit:
    def fit(self, training):
        time.sleep(600)

    def __call__(self, observation):
        return 1.0

def crashing(observation):
    os._exit(7)
"""


def run(cli, names, *more):
    Path("mine.py").write_text(POLICIES)
    agents = [word for name in names for word in ("--agent", f"{name}=mine.py:{name}")]
    status, out, _ = cli("bench --json --episodes 20 --seed 4 --timeout 1", *agents, *more)
    found = json.loads(out)
    return status, [row["agent"] for row in found["results"]], {row.pop("agent"): row for row in found["failures"]}


@pytest.mark.slow
def test_a_policy_that_hangs_fails_by_name_once_and_the_others_are_kept(cli):
    status, kept, failures = run(cli, ["steady", "Stubborn"])  # steady takes over a second in all, but not at a time
    assert (status, kept) == (1, ["no-control", "steady"])
    assert "timeout of 1 s" in failures["Stubborn"].pop("error")
    assert failures == {"Stubborn": {"scenario": "paper", "seed": 4, "period": 4}}
    [process] = Path("hung").read_text().split()
    with pytest.raises(ProcessLookupError):
        os.getpgid(int(process))


@pytest.mark.slow
def test_on_workers_too_a_hang_in_fitting_or_a_crash_fails_alone(cli):
    status, kept, failures = run(cli, ["Unfit", "crashing", "steady"], "--jobs", 2)
    assert (status, kept) == (1, ["no-control", "steady"])
    assert (failures["Unfit"]["seed"], "timeout" in failures["Unfit"]["error"]) == (None, True)
    assert (failures["crashing"]["period"], "status 7" in failures["crashing"]["error"]) == (1, True)


def test_a_policy_that_cannot_be_pickled_is_stopped_by_a_signal():
    never = threading.Event()

    def waiting(observation):
        try:
            never.wait()
        except Exception:
            return 1.0

    results = benchmark(waiting, episodes=6, timeout=0.05)
    assert [(row["agent"], row["seed"], row["period"]) for row in results.failures] == [("waiting", 0, 1)]
    time.sleep(0.1)  # no alarm is left behind


def test_the_shipped_agents_are_not_timed():
    assert benchmark("constant", episodes=1, timeout=1e-6).failures == []


@pytest.mark.parametrize("seconds", [0, -1, float("nan"), float("inf"), "5", True])
def test_a_timeout_that_is_no_time_is_refused(seconds):
    with pytest.raises(InputError, match="timeout"):
        benchmark([], episodes=1, timeout=seconds)
