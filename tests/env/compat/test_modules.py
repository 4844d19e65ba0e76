from importlib import import_module

import pytest

from scm_env.compat.modules import MOVED
from support import in_new_process


def test_every_old_path_gives_the_module_itself():
    for old, new in MOVED.items():
        assert import_module(old) is import_module(new)
        assert import_module(new).__spec__.name == new


def test_a_program_that_imports_from_old_paths_still_runs():
    assert in_new_process(
        "from scm_agents.fuzzy import TABLE_1\n"
        "from scm_env.demand.files.reader import read_demand\n"
        "import scm_env\n"
        "print([TABLE_1[0][0], int(read_demand is scm_env.read_demand)])"
    ) == [0.7, 1]


def test_a_module_that_never_was_is_still_missing():
    for name in ("scm_agents.fuzy", "scm_env.demand.files.nothing"):
        with pytest.raises(ModuleNotFoundError):
            import_module(name)
