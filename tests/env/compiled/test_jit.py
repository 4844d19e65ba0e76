import os
import subprocess
import sys

import numba
import numpy as np
import pytest

from scm_agents import Fuzzy, rollout
from scm_env.compiled import jit
from scm_env.compiled.views import view
from scm_env.engine.episodes import NO_ACTION, World
from support import in_new_process


def test_the_cache_key_follows_a_compiled_source_in_another_file(tmp_path):
    helper = tmp_path / "helper.py"
    helper.write_text("from scm_env.compiled.jit import inlined\nSCALE = 1\n")
    before = jit._digest(tmp_path)
    helper.write_text("from scm_env.compiled.jit import inlined\nSCALE = 2\n")
    assert jit._digest(tmp_path) != before


def test_a_kernel_runs_when_no_folder_can_hold_its_cache(tmp_path):
    (tmp_path / "own.py").write_text(
        "from scm_env.compiled.jit import kernel\n@kernel\ndef double(x):\n    return 2 * x\n"
    )
    (tmp_path / "__pycache__").touch()  # a file where a folder is needed stops even root
    blocked = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(tmp_path / "__pycache__"))
    command = [sys.executable, "-c", "import own; print(own.double(21), own.double.stats.cache_path)"]
    done = subprocess.run(command, cwd=tmp_path, env=os.environ | blocked, capture_output=True, text=True)
    assert done.stdout == "42 None\n"


@pytest.mark.skipif(not numba.config.BOUNDSCHECK, reason="needs NUMBA_BOUNDSCHECK=1")
def test_the_bounds_checks_reach_the_engine_when_they_are_on():
    world = World("paper")
    with pytest.raises(IndexError):
        world.chain.play(world.opening(), NO_ACTION, np.empty((1, 0)))
    with pytest.raises(IndexError):
        world.chain.play(world.opening()[:, :-1].copy(), NO_ACTION, np.ones((1, 1)))


@pytest.mark.parametrize(("start", "end", "records"), [(0, 0, 0), (1, 4, 1), (2, 11, 3)])
def test_a_compiled_view_has_the_records_that_numpy_sees(start, end, records):
    point = np.dtype([("x", float), ("y", float), ("z", float)])

    @numba.njit
    def mark(array, start, end):
        points = view(array, start, end, point)
        for i in range(len(points)):
            points[i].y = 1.0
        return len(points)

    array = np.zeros(12)
    assert mark(array, start, end) == records
    assert np.flatnonzero(array).tolist() == list(range(start + 1, end, 3))


def test_a_read_only_model_is_played_as_worker_pools_may_deliver_it():
    world = World("paper")
    states, expected = world.opening(), world.opening()
    world.chain.play(expected, NO_ACTION, np.full((1, 1), 12.0))
    world.chain.array.flags.writeable = False
    world.chain.play(states, NO_ACTION, np.full((1, 1), 12.0))
    assert states.tobytes() == expected.tobytes()


def test_with_compiling_turned_off_for_a_debugger_the_results_are_the_same():
    code = (
        "import os; os.environ['NUMBA_DISABLE_JIT'] = '1'\n"
        "import warnings, scm_agents; warnings.simplefilter('error', RuntimeWarning)\n"
        "print([scm_agents.rollout(scm_agents.Fuzzy(), name).sum().item() for name in ('paper', 'network')])"
    )
    assert in_new_process(code) == pytest.approx([rollout(Fuzzy(), name).sum() for name in ("paper", "network")])


def test_loops_are_compiled_as_they_are_written():
    def total(values):
        result = 0
        for value in values:
            result += value
        return result

    def additions(**options):
        compiled = numba.njit(**options)(total)
        assert compiled(np.arange(10)) == 45
        return compiled.inspect_llvm(compiled.signatures[0]).count(" = add ")

    assert additions(**jit._OPTIONS) < additions()
