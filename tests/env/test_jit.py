import os
import subprocess
import sys

import numba
import numpy as np
import pytest

from scm_env import jit
from scm_env.engine.episodes import NO_ACTION, World


def test_the_cache_key_follows_a_compiled_source_in_another_file(tmp_path):
    helper = tmp_path / "helper.py"
    helper.write_text("from scm_env.jit import inlined\nSCALE = 1\n")
    before = jit._digest(tmp_path)
    helper.write_text("from scm_env.jit import inlined\nSCALE = 2\n")
    assert jit._digest(tmp_path) != before


def test_a_kernel_runs_when_no_folder_can_hold_its_cache(tmp_path):
    (tmp_path / "own.py").write_text("from scm_env.jit import kernel\n@kernel\ndef double(x):\n    return 2 * x\n")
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
