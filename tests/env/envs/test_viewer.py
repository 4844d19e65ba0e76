import copy
import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure

from scm_env.render.drawing import draw_episode
from shops import RISKY, assortment
from support import make, play, shop


def test_text_shows_the_latest_period():
    env = make(shop(), render_mode="ansi")
    play(env, 1.0)
    assert env.render().startswith("Period 6 of 6. Profit: shop 60.0\n")


def test_frames_keep_their_size_and_show_the_episode():
    env = make(shop({"company.shop.name": "$\\bad$", "control": ["$\\bad$"]}), render_mode="rgb_array")
    env.reset()
    first = env.render()
    play(env, 0.5)
    assert env.render().shape == first.shape == (640, 1000, 3)
    assert (env.render() != first).any()


@pytest.mark.filterwarnings("ignore:.*non-interactive")
def test_the_window_follows_each_step_and_closes():
    from matplotlib import pyplot

    env = make(shop(), render_mode="human")
    env.reset()
    env.step(1.0)
    assert pyplot.figure("scm-env").axes[0].lines[0].get_ydata().tolist() == [10]
    pickle.dumps(env)
    env.close()
    assert "scm-env" not in pyplot.get_figlabels()


def test_a_frame_does_not_depend_on_the_frames_before_it():
    env = make(shop(), render_mode="rgb_array")
    play(env, 2.0, options={"demand": [5000.0] * 6})
    env.render()
    play(env, 0.5)
    assert (env.render() == copy.deepcopy(env).render()).all()


def test_the_picture_shows_each_source_and_what_expires():
    env = make(RISKY, action="order")
    play(env, 12.0)
    figure = Figure()
    draw_episode(figure, env.history(), 8)
    flows, stocks = ([line.get_label() for line in axes.lines] for axes in figure.axes[:2])
    assert flows == ["demand", "made", "orders: tea-supply", "orders: tea-supply.quick", "arrivals", "expired"]
    assert stocks == ["material stock", "product stock", "backlog"]


def test_the_text_of_a_large_assortment_is_cut_short():
    env = make(assortment(np.ones((300, 4)), past=2), render_mode="ansi")
    play(env, 1.0)
    assert env.render().splitlines()[-1] == "and 200 more rows, in history()"


def test_a_frame_shows_the_keys_of_supply():
    env = make(RISKY, render_mode="rgb_array")
    play(env, 2.0)
    assert (env.render() == [0x00, 0x72, 0xB2]).all(axis=2).any()  # the orders' colour
