"""Real processes: interrupted runs, lost workers, and a local Dask cluster."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from scm_bench import benchmark
from scm_bench.execution import workers

# While the file `trap` exists, the policy's episode on seed 12 falls into it.
POLICY = """
import os, pathlib, time
from helper import GAIN
from scm_agents.hooks import own_seed
HERE = pathlib.Path({folder!r})

class Policy:
    def reset(self, seed):
        with open(HERE / "played", "a") as log:
            log.write(".")
        if seed == own_seed(12) and (HERE / "trap").exists():
            kind = (HERE / "trap").read_text()
            (HERE / "trap").rename(HERE / "sprung")
            if kind == "interrupt":
                raise KeyboardInterrupt
            os._exit(1) if kind == "die" else time.sleep(300)

    def __call__(self, observation):
        return GAIN
"""
COMMAND = "bench --agent mine.py:Policy --episodes 15 --no-ceilings --json"


@pytest.fixture
def unbroken(cli, tmp_path):
    """Writes the policy, and gives the results of a run that nothing disturbs."""
    Path("helper.py").write_text("GAIN = 1.5")
    Path("mine.py").write_text(POLICY.format(folder=str(tmp_path)))
    yield json.loads(cli(COMMAND)[1])["results"]
    del sys.modules["helper"]


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_an_interrupted_run_plays_only_what_is_missing(cli, unbroken):
    Path("trap").write_text("interrupt")
    status, _, err = cli(f"{COMMAND} --out out")
    assert (status, "Run the same command to resume" in err) == (130, True)
    Path("played").unlink()
    assert json.loads(cli(f"{COMMAND} --out out")[1])["results"] == unbroken
    assert len(Path("played").read_text()) == 10  # five replayed as a check, and the five that were missing


@pytest.mark.slow
@pytest.mark.parametrize(("accident", "status"), [("ctrl-c", 130), ("kill", -9), ("die", 1)])
def test_the_same_command_resumes_and_gives_the_unbroken_results(cli, unbroken, accident, status):
    Path("trap").write_text(accident)
    run = subprocess.Popen(
        [sys.executable, "-m", "scm_bench", *f"{COMMAND} --out out --jobs 2".split()],
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),  # a background job ignores it
    )
    if accident != "die":
        wait_for(lambda: Path("sprung").exists() and len(list(Path("out/parts").glob("0-*.json"))) == 5)
        os.killpg(run.pid, signal.SIGINT) if accident == "ctrl-c" else run.kill()
    err = run.communicate(timeout=120)[1].decode()  # it returns only when the workers have gone too
    assert run.returncode == status
    if accident != "kill":
        assert ("Run the same command to resume" in err, "Traceback" in err) == (True, False)

    Path("played").unlink()
    assert json.loads(cli(f"{COMMAND} --out out")[1])["results"] == unbroken
    if accident != "die":
        assert len(Path("played").read_text()) == 10  # five replayed as a check, and the five that were missing


def test_dask_gives_the_same_episodes():
    from distributed import LocalCluster

    dice = {"dice": lambda observation: 2 * np.random.rand()}
    with LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        processes=False,
        dashboard_address="127.0.0.1:0",
        protocol="tcp",
        host="127.0.0.1",
    ) as cluster:
        there = benchmark(dice, episodes=6, scheduler=cluster.scheduler_address)
    assert there.episodes.equals(benchmark(dice, episodes=6).episodes)


@pytest.mark.slow
def test_a_dask_cluster_gets_the_policy_and_survives_a_lost_worker(cli, unbroken):
    from distributed import LocalCluster

    sys.path[:] = [path for path in sys.path if path != os.getcwd()]  # the workers cannot import the user's files
    here = os.getcwd()
    os.chdir("/")
    with LocalCluster(
        n_workers=2, threads_per_worker=2, host="127.0.0.1", processes=True, dashboard_address="127.0.0.1:0"
    ) as cluster:
        os.chdir(here)
        Path("trap").write_text("die")
        status, out, _ = cli(COMMAND, "--scheduler", cluster.scheduler_address)
        assert (status, json.loads(out)["results"], Path("sprung").exists()) == (0, unbroken, True)

        dice = {"dice": lambda observation: time.sleep(0.001) or 2 * np.random.rand()}
        there = benchmark(dice, episodes=20, scheduler=cluster.scheduler_address)
    assert there.episodes.equals(benchmark(dice, episodes=20).episodes)


def test_without_dask_the_message_says_what_to_install(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    status, _, err = cli("bench --scheduler tcp://127.0.0.1:1")
    assert (status, ".[dask]" in err) == (2, True)


def test_a_scheduler_without_workers_is_named_and_given_up(cli, monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr(workers, "NOTICE_AFTER", 0.1)
    monkeypatch.setattr(workers, "GIVE_UP_AFTER", 0.9)
    with LocalCluster(n_workers=0, host="127.0.0.1", processes=True, dashboard_address="127.0.0.1:0") as cluster:
        status, _, err = cli("bench --agent fuzzy --episodes 1 --scheduler", cluster.scheduler_address)
    assert (status, err.count("has no workers. Waiting up to 0.9 s"), "no workers for 0.9 s" in err) == (1, 1, True)


def test_on_windows_a_worker_waits_on_its_parents_handle(monkeypatch):
    waited = []
    winapi = SimpleNamespace(SYNCHRONIZE=1, INFINITE=-1, OpenProcess=lambda rights, inherit, pid: f"handle of {pid}")
    winapi.WaitForSingleObject = lambda handle, time: waited.append(handle)
    with monkeypatch.context() as windows:
        windows.setitem(sys.modules, "_winapi", winapi)
        windows.setattr(workers, "sys", SimpleNamespace(platform="win32"))
        workers._wait_for_end(123)
    assert waited == ["handle of 123"]
