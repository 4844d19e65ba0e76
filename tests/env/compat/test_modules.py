from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import pytest

from support import in_new_process

# Each package of releases 0.1.0 and 0.2.0 with its modules, as `git ls-tree` lists them.
RELEASED = dict(line.split(": ") for line in Path(__file__).with_name("released_modules.txt").read_text().splitlines())


@pytest.mark.parametrize("package", RELEASED)
def test_every_module_of_a_release_is_still_found_under_its_name(package):
    for name in RELEASED[package].split():
        spec = find_spec(f"{package}.{name}")
        assert spec, name
        assert find_spec(spec.loader_state or spec.name).origin.endswith(".py"), name


def test_an_old_path_gives_the_module_itself():
    assert import_module("scm_env.envs.actions") is import_module("scm_env.envs.spaces.actions")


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
