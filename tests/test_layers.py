"""Imports run one way: between the packages, between the folders of each, and between their files."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import scm_agents
import scm_bench
import scm_env

# The folders and loose files of each package. Each may import only those before it.
LAYERS = {
    scm_env: "errors limits compiled records files reader demand scenario planning engine render envs internals compat",
    scm_agents: "external fitting policy_search projection storage policies hooks registry team rollouts",
    scm_bench: "design ceilings execution analysis report results runner guard ordering paper cli __main__",
}
FILES = {
    ".".join(path.relative_to(folder.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for folder in (Path(package.__file__).parent for package in LAYERS)
    for path in folder.rglob("*.py")
}


def imported_by(module):
    """The project's modules that it names, within functions too."""
    for node in ast.walk(ast.parse(FILES[module].read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (each.name for each in node.names if each.name in FILES)
        elif isinstance(node, ast.ImportFrom) and node.module in FILES:
            names = (f"{node.module}.{each.name}" for each in node.names)
            yield from (name if name in FILES else node.module for name in names)


IMPORTS = {module: set(imported_by(module)) for module in FILES}


def test_no_files_import_one_another_in_a_cycle():
    assert len(list(TopologicalSorter(IMPORTS).static_order())) == len(FILES)


def test_every_folder_imports_only_those_below_it():
    order = [name for package, layers in LAYERS.items() for name in (*layers_of(package, layers), package.__name__)]

    def height(module):
        return order.index(".".join(module.split(".")[:2]))

    assert [(module, other) for module in FILES for other in IMPORTS[module] if height(other) > height(module)] == []


def layers_of(package, layers):
    return [f"{package.__name__}.{layer}" for layer in layers.split()]


@pytest.mark.parametrize("package", ["scm_agents", "scm_bench"])
def test_the_engine_is_reached_through_its_front_door(package):
    used = {other for module in FILES if module.startswith(package) for other in IMPORTS[module]}
    assert {other for other in used if other.startswith("scm_env")} == {"scm_env", "scm_env.internals"}


def test_only_the_top_of_the_package_knows_of_earlier_releases():
    knowing = {module for module in FILES if any(other.startswith("scm_env.compat") for other in IMPORTS[module])}
    assert {module for module in knowing if not module.startswith("scm_env.compat")} == {"scm_env"}
