import importlib
import os
import re
import subprocess
import sys

import numba
import numpy as np
import pytest

from scm_agents import Fuzzy, rollout
from scm_env.compiled import calls, jit
from scm_env.compiled.views import view
from scm_env.engine.chain import NO_ACTION
from scm_env.engine.episodes import World
from support import in_new_process


def run_in(folder, code, **environment):
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"} | environment
    done = subprocess.run([sys.executable, "-c", code], cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Imports `own.scaled` anew, as a later process would. It draws on a piece and a constant in a subfolder."""
    (tmp_path / "deep").mkdir()
    (tmp_path / "deep/numbers.py").write_text("SCALE = 2\n")
    (tmp_path / "deep/piece.py").write_text(
        "from scm_env.compiled.jit import routine\nfrom deep.numbers import SCALE\n"
        "@routine\ndef scale(x):\n    return SCALE * x\n"
    )
    (tmp_path / "own.py").write_text(
        "from scm_env.compiled.jit import kernel\nfrom deep.piece import scale\n"
        "@kernel\ndef scaled(x):\n    return scale(x)\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))

    def forget():
        for name in ("own", "deep", "deep.piece", "deep.numbers"):
            sys.modules.pop(name, None)

    yield lambda: forget() or importlib.import_module("own").scaled
    forget()


@pytest.mark.parametrize(("file", "old", "new"), [("numbers.py", "2", "3"), ("piece.py", "SCALE * x", "3 * x")])
def test_a_kernel_follows_an_edit_to_a_source_in_another_folder(fresh, tmp_path, file, old, new):
    assert fresh()(10) == 20
    source = tmp_path / "deep" / file
    source.write_text(source.read_text().replace(old, new))
    assert fresh()(10) == 30


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[: len(data) // 2], lambda data: data[:200] + bytes(800) + data[1000:]],
    ids=["empty", "cut short", "zeroed within"],
)
def test_a_damaged_cache_file_heals_itself(fresh, tmp_path, suffix, damage):
    fresh()(1)
    [file] = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    for hits in (0, 1):
        scaled = fresh()
        assert scaled(21) == 42
        assert len(scaled.stats.cache_hits) == hits


CHANGED_NUMBA = """
import numba.core.caching, numba.core.cpu, numba.core.typed_passes
from numba.core.base import BaseContext
import sys
populate = BaseContext.populate_array
def populate_array(self, *arguments, **keywords):
    if sys._getframe(1).f_globals["__name__"].startswith("scm_env"):
        raise TypeError("populate_array takes other arguments now")
    return populate(self, *arguments, **keywords)
BaseContext.populate_array = populate_array
del numba.core.typed_passes.NativeLowering, numba.core.caching.IndexDataCacheFile, numba.core.cpu.CPUTargetOptions
"""


@pytest.mark.slow
def test_a_numba_with_other_internals_gives_the_same_results_and_warns(tmp_path):
    code = "import gymnasium, scm_env; e = gymnasium.make('SupplyChain-v0'); e.reset(seed=0)\n"
    code += "print([e.step([1.2])[1] for _ in range(20)])"
    changed = run_in(tmp_path, CHANGED_NUMBA + code)
    assert changed.stdout == run_in(tmp_path, code).stdout
    assert changed.stderr.count("The results are the same, but slower") == 4


@pytest.mark.slow
def test_the_plain_views_compile_while_the_other_internals_are_still_used(tmp_path):
    code = CHANGED_NUMBA.rpartition("del numba")[0] + (
        "import numpy as np\nfrom scm_env.compiled import jit\nfrom scm_env.compiled.views import view\n"
        "FLOAT = np.dtype(float)\nsecond = jit.inlined(lambda array: view(array, 1, 3, FLOAT)[0])\n"
        "print(numba.njit(**jit._AS_WRITTEN)(lambda array: second(array))(np.arange(4.0)))"
    )
    done = run_in(tmp_path, code)
    assert (done.stdout, done.stderr.count("The results are the same, but slower")) == ("1.0\n", 1)


def test_a_kernel_is_called_at_its_address_and_its_errors_come_back():
    @numba.njit
    def halve(number):
        if number % 2:
            raise ValueError("odd")
        return number // 2

    address, call = calls.address_of(halve, 0), numba.njit(lambda at, number: calls.call_at(at, (number,)))
    assert call(address, 42) == 21
    with pytest.raises(ValueError, match="odd"):
        call(address, 7)


@pytest.mark.slow
def test_where_kernels_have_no_address_python_calls_the_search_and_warns(tmp_path):
    code = "import gymnasium, scm_env; e = gymnasium.make('SupplyChain-v0', scenario='multi-product')\n"
    code += "e.reset(seed=0); print([e.step(e.action_space.high / 2)[1] for _ in range(10)])"
    broken = "from scm_env.compiled import calls; calls._compiled_for = None\n"
    changed = run_in(tmp_path, broken + code, NUMBA_CACHE_DIR=str(tmp_path))
    assert changed.stdout == run_in(tmp_path, code).stdout
    assert changed.stderr.count("cannot call its planners") == 1


def test_a_kernel_runs_when_no_folder_can_hold_its_cache(tmp_path):
    (tmp_path / "own.py").write_text(
        "from scm_env.compiled.jit import kernel\n@kernel\ndef double(x):\n    return 2 * x\n"
    )
    (tmp_path / "__pycache__").touch()  # a file where a folder is needed stops even root
    blocked = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(tmp_path / "__pycache__"))
    done = run_in(tmp_path, "import own; print(own.double(21), own.double.stats.cache_path)", **blocked)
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


@pytest.mark.slow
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


@pytest.mark.skipif(bool(numba.config.BOUNDSCHECK), reason="bounds checks stop LLVM from unrolling")
def test_a_routine_is_called_with_its_loops_unrolled_and_an_inlined_piece_is_copied_as_written():
    def machine_code(piece):
        @piece
        def total(values):
            result = 0
            for i in range(len(values)):
                result += values[i]
            return result

        between = jit.inlined(lambda values: total(values))
        compiled = numba.njit(**jit._AS_WRITTEN)(lambda values: between(values))
        assert compiled(np.arange(100)) == 4950
        code = compiled.inspect_llvm(compiled.signatures[0])
        return code.count(" = add "), bool(re.search("call .*5total", code))

    (few, inlined_is_called), (many, routine_is_called) = machine_code(jit.inlined), machine_code(jit.routine)
    assert few < many
    assert (inlined_is_called, routine_is_called) == (False, True)
