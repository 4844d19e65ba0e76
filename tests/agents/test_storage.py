import json
import os

import pytest

import scm_agents
from scm_agents import AnnealedFuzzy, load, save
from scm_env import InputError
from support import make, play


@pytest.fixture
def saved(tmp_path):
    save(scm_agents.make("fuzzy", make()), tmp_path / "agent.json")
    return tmp_path / "agent.json"


def test_a_tuned_agent_plays_the_same_after_loading(tmp_path):
    env = make("serial")
    agent = scm_agents.make(AnnealedFuzzy(moves=60), env)
    save(agent, tmp_path / "agent.json")
    assert play(env, scm_agents.make(tmp_path / "agent.json", env))[1].tolist() == play(env, agent)[1].tolist()


def test_the_file_is_read_by_its_names_not_their_order(saved):
    data = json.loads(saved.read_text())
    assert data["materials"]["A.raw"]["gain_by_previous_x_then_x"]["PS"]["PB"] == 0.7
    saved.write_text(json.dumps(data, sort_keys=True), "utf-16")
    assert load(saved).table[0].tolist() == scm_agents.Fuzzy().table.tolist()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format": 1', '"format": 2', "newer"),
        ('"format": 1,', "", "format"),
        ("fuzzy-agent", "baseline", "but a baseline file"),
        ('"NB": -2.0,', "", "thresholds"),
        ("-2.0", "9", "rising"),
        ("0.95", "NaN", "finite"),
        ("0.95", "7", "from 0 to 2"),
        ("}", "", "damaged"),
    ],
)
def test_a_damaged_or_newer_file_is_refused_by_name(saved, old, new, message):
    saved.write_text(saved.read_text().replace(old, new))
    with pytest.raises(InputError, match=rf"agent\.json.*{message}"):
        load(saved)


def test_an_agent_for_other_materials_is_refused(saved):
    with pytest.raises(InputError, match=r"tuned to control A\.raw"):
        scm_agents.make(saved, make(control=["B"]))


def test_saving_never_replaces_another_kind_of_file(saved, tmp_path):
    (tmp_path / "sales.csv").write_text("1\n2\n")
    with pytest.raises(InputError, match="left as it is"):
        save(scm_agents.make(saved, make()), tmp_path / "sales.csv")
    assert (tmp_path / "sales.csv").read_text() == "1\n2\n"


def test_a_write_that_fails_leaves_the_old_file_and_no_other(saved, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    before = saved.read_bytes()
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space"):
        save(scm_agents.make(AnnealedFuzzy(moves=5), make()), saved)
    assert (saved.read_bytes(), list(saved.parent.iterdir())) == (before, [saved])
