"""What later releases must keep: the public names, the stored formats, and the direction of imports."""

import ast
import inspect
import shutil
from importlib import import_module
from pathlib import Path

import pytest
import typer

import scm_agents
import scm_bench
import scm_env
from scm_bench.cli import app
from scm_env.envs.single import SupplyChainEnv
from scm_env.envs.vector import SupplyChainVectorEnv
from support import ROOT

STORED = ROOT / "tests" / "stored"  # written by the first release: never edit or regenerate them
NAMES = {
    scm_env: "Fork InputError Scenario SolverError multi_agent parallel_env read_demand read_demand_table sb3_vec_env",
    scm_agents: "NAMES AnnealedFuzzy BaseStock Constant Fuzzy Lookahead OnlineFuzzy Trained Training "
    "from_control_system load make rollout save",
    scm_bench: "Results assert_no_regression benchmark load save_baseline",
}
ENVIRONMENT = "scenario solver control action observation reward render_mode"
OWN_PARTS = "randomize demand forecaster"
READER = "column where date sheet decimal thousands missing dayfirst encoding repeated period count returns"
ARGUMENTS = {
    SupplyChainEnv: f"{ENVIRONMENT} time_limit info {OWN_PARTS}",
    SupplyChainVectorEnv: f"num_envs {ENVIRONMENT} autoreset_mode time_limit info {OWN_PARTS} "
    "max_episode_steps threads",
    scm_env.multi_agent: f"scenario action control reward solver render_mode time_limit {OWN_PARTS}",
    scm_env.parallel_env: f"scenario action control reward solver render_mode time_limit {OWN_PARTS}",
    scm_env.read_demand: f"path {READER}",
    scm_env.read_demand_table: f"path by {READER}",
    scm_agents.make: "name env",
    scm_agents.rollout: "policy scenario seeds episodes control threads",
    scm_agents.Training: "scenario episodes seed solver progress demand forecaster",
    scm_bench.benchmark: "agents scenarios episodes seed demand changes solver ceilings out jobs scheduler progress "
    "against forecaster timeout",
    scm_bench.assert_no_regression: "baseline agents scenarios demand solver tolerance jobs "
    "gain_tolerance paired timeout forecaster",
}
READING = "column where date sheet decimal thousands missing repeated dayfirst encoding by period count returns"
FLAGS = {
    "bench": "scenario agent episodes seed set solver jobs scheduler out ceilings json save-baseline check tolerance "
    f"demand against timeout gain-tolerance paired forecaster {READING}",
    "run": f"scenario agent seed set solver plot demand {READING}",
    "tune": f"scenario out moves episodes seed set solver demand {READING}",
    "paper": "out episodes sets seed jobs json",
    "scenario": f"source out set products recipes hours demand {READING}",
    "demand": f"file {READING}",
}
LAYERS = (
    "scm_env.files scm_env.demand scm_env.scenario scm_env.planning scm_env.engine scm_env.envs scm_agents scm_bench"
)


@pytest.mark.parametrize("package", NAMES, ids=lambda package: package.__name__)
def test_the_public_names_are_these(package):
    assert package.__all__ == NAMES[package].split()
    assert all(hasattr(package, name) for name in package.__all__)


@pytest.mark.parametrize("function", ARGUMENTS, ids=lambda function: function.__name__)
def test_the_arguments_are_these(function):
    assert list(inspect.signature(function).parameters) == ARGUMENTS[function].split()


def test_the_commands_and_flags_are_these():
    commands = typer.main.get_command(app).commands
    assert {name: " ".join(p.opts[0].lstrip("-") for p in each.params) for name, each in commands.items()} == FLAGS


@pytest.mark.parametrize("layer", LAYERS.split()[:-1])
def test_imports_run_one_way(layer):
    higher = tuple(LAYERS.partition(layer)[2].split())
    for path in Path(import_module(layer).__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                assert not any((prefix + name.name).startswith(higher) for name in node.names), path


def test_a_stored_scenario_agent_and_baseline_still_give_their_profits(cli):
    shutil.copytree(STORED, ".", dirs_exist_ok=True)
    status, out, _ = cli("bench --check baseline-1.json --tolerance 1e-9")
    assert (status, out.count(" +0.00% ")) == (0, 2)


def test_stored_results_open_whole():
    results = scm_bench.load(STORED / "results-1")
    means = results.episodes.groupby("agent", sort=False)["profit"].mean()
    assert means.to_dict() == pytest.approx({row["agent"]: row["profit"]["mean"] for row in results.summary["results"]})
    assert (len(results.companies), "agent-1.json" in str(results)) == (8, True)
