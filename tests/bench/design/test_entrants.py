from pathlib import Path

import pytest

from scm_bench.design.entrants import entries
from scm_env import InputError


@pytest.fixture
def files(cli):
    for name in ("a", "b", "c=1"):
        Path(f"{name}.py").write_text("def policy(observation):\n    return 1.5\n")
    cli("tune --moves 1 --episodes 1 --out run1.json")
    Path("run2.json").write_bytes(Path("run1.json").read_bytes())


def listed(agents):
    return [(entry.name, entry.group) for entry in entries(agents)[1:]]


@pytest.mark.usefixtures("files")
def test_a_name_may_stand_for_one_agent_or_for_its_training_runs():
    runs = [("mine[1]", "mine"), ("mine[2]", "mine")]
    assert listed("mine=a.py:policy,b.py:policy") == listed("mine=run*.json") == listed({"mine": [abs, len]}) == runs
    assert listed("mine=a.py:policy") == listed({"mine": [abs]}) == [("mine", None)]
    assert listed(["c=1.py:policy", "c=1.py:policy", "fuzzy", "fuzzy"]) == [("c=1.py:policy", None), ("fuzzy", None)]


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize(
    ("agents", "message"),
    [
        ("mine=absent*.zip", "no file matches"),
        ("mine=run1.json,./run1.json", "twice"),
        ({"mine": []}, "empty list"),
        ("fuzzy=a.py:policy,b.py:policy", "taken by a shipped agent"),
        (["mine=a.py:policy", "mine=b.py:policy"], "Two agents are named 'mine'"),
        (["sterman=a.py:policy", "sterman"], "Two agents are named 'sterman'"),
        (["mine=a.py:policy", "mine=run*.json"], "Two agents are named 'mine'"),
    ],
)
def test_runs_that_are_missing_or_doubled_are_refused(agents, message):
    with pytest.raises(InputError, match=message):
        entries(agents)
