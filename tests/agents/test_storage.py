import json
import os

import numpy as np
import pytest

import scm_agents
from scm_agents import AnnealedFuzzy, load, save
from scm_agents.registry import FITTED, resolve
from scm_agents.storage import periods_seen
from scm_env import InputError
from stores import store
from support import PAPER, ROOT, make, play

SAMPLES = ROOT / "tests" / "stored" / "fitted-agents-1"


@pytest.fixture
def saved(tmp_path):
    save(scm_agents.make("fuzzy", make()), tmp_path / "agent.json")
    return tmp_path / "agent.json"


@pytest.mark.usefixtures("short_annealing")
@pytest.mark.parametrize("name", FITTED)
def test_a_fitted_agent_plays_the_same_after_loading_and_is_not_fitted_again(name, saved):
    action = resolve(name).action
    agent = scm_agents.make(name, make(PAPER.with_changes({"periods": 12, "control": ["A", "B"]}), action=action))
    save(agent, saved)  # in place of an agent of another kind
    env = make("shifts", control=["A", "B"], action=action)
    opened = scm_agents.make(saved, env)
    assert opened.policy.fitted_numbers() == agent.policy.fitted_numbers() != {}
    assert play(env, opened)[1].tolist() == play(env, scm_agents.make(agent, env))[1].tolist()


@pytest.mark.parametrize("name", FITTED[1:])
def test_a_stored_sample_still_earns_what_it_did(name):
    [sample] = SAMPLES.parent.glob(f"fitted-agents-*/{name}.json")
    env = make(action=resolve(name).action)
    earned = json.loads((sample.parent / "profits.json").read_text())[name]
    assert play(env, scm_agents.make(sample, env))[1].sum() == pytest.approx(earned)


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("constant", lambda data: data.update(agent="lookahead"), "agent"),
        ("constant", lambda data: data["materials"]["A.raw"].update(gain=3), "from 0 to 2"),
        ("base-stock", lambda data: data["materials"].clear(), "materials"),
        ("s-S", lambda data: data["materials"]["A.raw"].update(s=1e6), "above S"),
        ("capped-base-stock", lambda data: data["materials"]["A.raw"].pop("cap"), "cap"),
        ("policy-search", lambda data: data["inputs"].pop(), "Each hidden unit needs"),
        ("policy-search", lambda data: data["inputs"][0].update(spread=0), "spread"),
        ("policy-search", lambda data: data["hidden_units"].pop(), "15 hidden units"),
        ("policy-search", lambda data: data["materials"]["A.raw"]["weights"].pop(), "Each material needs"),
        ("policy-search", lambda data: data["materials"]["A.raw"]["weights"].insert(0, np.nan), "finite"),
    ],
)
def test_damaged_numbers_are_refused(name, change, message, saved):
    data = json.loads((SAMPLES / f"{name}.json").read_text())
    change(data)
    saved.write_text(json.dumps(data))
    with pytest.raises(InputError, match=rf"agent\.json is damaged.*{message}"):
        load(saved)


@pytest.mark.parametrize(("name", "message"), [("lookahead", "cannot be saved"), ("policy-search", "not been fitted")])
def test_an_agent_without_fitted_numbers_is_not_saved(name, message, tmp_path):
    with pytest.raises(InputError, match=message):
        save(resolve(name), tmp_path / "agent.json")


def test_a_network_is_refused_where_an_input_is_missing():
    env = make(PAPER.with_changes({"company.A.forecast.window": 2}), action="order")
    with pytest.raises(InputError, match=r"reads A\.intermediate\.window\[2\]"):
        scm_agents.make(SAMPLES / "policy-search.json", env)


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
    with pytest.raises(InputError, match=r"tuned to control 'A\.raw'"):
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


def test_a_stored_agent_still_knows_the_weeks_that_it_was_fitted_on():
    weeks = [str(np.datetime64("2024-01-01") + 7 * week) for week in range(40)]
    agent = load(SAMPLES.parent / "agent-with-seen-1.json")  # on the first 30
    assert periods_seen(agent, store([10] * 40, past=26, top={"dates": weeks})) == 4
