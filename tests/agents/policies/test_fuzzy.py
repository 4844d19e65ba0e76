import numpy as np
import pytest
from skfuzzy import control, trimf

import scm_agents
from scm_agents import Fuzzy, from_control_system
from scm_env import InputError
from support import make, play

USE = 40 / 3
# As printed: rows x(t − 1) and columns x(t), each from PB down to NB.
PRINTED = [
    [0.6, 1.0, 1.0, 1.0, 1.0],
    [0.7, 1.0, 1.0, 1.0, 1.0],
    [0.6, 1.0, 1.0, 1.0, 0.95],
    [1.0, 1.0, 1.0, 0.9, 0.7],
    [1.0, 1.0, 1.0, 0.9, 0.7],
]


def gain(policy, x, previous_x):
    return scm_agents.make(policy, make())(np.array([0] * 6 + [x, previous_x])).item()


def test_at_the_peaks_the_gain_is_table_1():
    peaks = USE * np.array([2, 1, 0, -1, -2])
    np.testing.assert_allclose([[gain("fuzzy", x, previous) for x in peaks] for previous in peaks], PRINTED, rtol=1e-6)


def test_between_peaks_rules_fire_by_the_product_of_memberships():
    # x is 1/4 PS and 3/4 PB; the last x was half M and half PS.
    assert gain("fuzzy", 1.75 * USE, 0.5 * USE) == pytest.approx(0.25 * 1.0 + 0.75 * (0.6 + 0.7) / 2)


def test_the_outer_sets_hold_beyond_their_peaks():
    assert (gain("fuzzy", 1e9, 1e9), gain("fuzzy", -1e9, -1e9)) == pytest.approx((0.6, 0.7))


def test_rules_and_thresholds_can_be_edited():
    original = Fuzzy(thresholds=[-1, -0.5, 0, 0.1, 0.2])
    edited = original.with_rule(x="PB", previous_x="M", gain=1.7)
    assert (gain(original, 0.2 * USE, 0), gain(edited, 0.2 * USE, 0)) == pytest.approx((0.6, 1.7))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"table": np.ones((4, 5))}, "5 rows of 5"),
        ({"table": np.full((5, 5), 3)}, "from 0 to 2"),
        ({"table": np.ones((2, 5, 5))}, "tables for 2 material"),
        ({"thresholds": [0, 1, 1, 2, 3]}, "rising"),
        ({"thresholds": [0, 1, 2, 3, np.nan]}, "finite"),
    ],
)
def test_a_bad_table_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        gain(Fuzzy(**arguments), 0, 0)


def test_an_agent_that_is_not_ready_says_how_to_get_it_ready():
    with pytest.raises(InputError, match=r"scm_agents\.make"):
        Fuzzy()(np.zeros(8))


@pytest.fixture
def system():
    x, out = control.Antecedent(np.arange(-50, 51), "x"), control.Consequent(np.linspace(0, 2, 41), "gain")
    x["low"], x["high"] = trimf(x.universe, [-50, -50, 10]), trimf(x.universe, [20, 50, 50])
    out["cut"], out["raise"] = trimf(out.universe, [0, 0.5, 1]), trimf(out.universe, [1, 1.5, 2])
    return control.ControlSystem([control.Rule(x["low"], out["cut"]), control.Rule(x["high"], out["raise"])])


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_control_system_is_an_agent_and_never_repeats_a_stale_output(system):
    agent = scm_agents.make(from_control_system(system), make())
    assert [agent(np.array([0] * 6 + [x, 0])).item() for x in (-20, 900)] == pytest.approx([0.5, 1.5])
    with pytest.raises(InputError, match="No rule"):
        agent(np.array([0] * 6 + [15, 0]))


def test_a_control_systems_labels_are_checked(system):
    with pytest.raises(InputError, match="has the input 'x'"):
        from_control_system(system, x="error")


def test_no_control_is_gain_1():
    env = make("network")
    assert play(env, scm_agents.make("no-control", env))[1].tolist() == play(env, 1.0)[1].tolist()
