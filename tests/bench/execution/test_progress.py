from types import SimpleNamespace

import pytest
from numba.core import event

from scm_bench import benchmark
from scm_bench.execution import progress
from support import shop


@pytest.mark.parametrize("is_shown", [True, False])
def test_a_long_fit_shows_the_time_that_is_left(monkeypatch, capsys, is_shown):

    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: 0.0))

    class Slow:
        def fit(self, training):
            for done in range(1, 21) if training.progress else ():
                progress.time.monotonic = lambda done=done: 100.0 + 5 * done + 60 * (done > 1)  # compiling
                training.progress(done, 20)

        def __call__(self, observation):
            return 1.0

    benchmark(Slow, shop(), episodes=1, progress=is_shown)
    assert ("Fitting Slow on custom: 15%, about 0:01:25 left" in capsys.readouterr().err) == is_shown


def test_the_time_left_leaves_out_every_spell_of_compiling(monkeypatch, capsys):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(progress, "time", clock)
    monkeypatch.setattr(event, "timer", clock.monotonic)
    time_left = progress.TimeLeft("Fitting")
    for done in range(1, 12):
        clock.now += 1
        if done in (2, 3):
            with event.trigger_event("numba:compile"):
                clock.now += 30
        time_left(done, 61)
    assert capsys.readouterr().err == "Fitting: 18%, about 0:00:50 left\n"


def test_the_time_limit_reaches_the_fit_and_the_play():
    class Curious:
        def fit(self, training):
            self.limit = training.time_limit

        def wrap(self, env):
            from scm_env.envs.single import world_of

            assert (self.limit, world_of(env).chain.time_limit) == (7, 7)
            return env

        def __call__(self, observation):
            return 1.0

    assert benchmark(Curious, shop(), episodes=1, time_limit=7).failures == []


@pytest.mark.parametrize("command", ["bench", "run"])
def test_the_commands_take_a_time_limit(cli, command):
    status, _, err = cli(f"{command} --time-limit 0")
    assert (status, "time_limit is the seconds that one plan may take" in err) == (2, True)
