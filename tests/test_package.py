import doctest
import importlib
import pkgutil
import subprocess
import sys
from pathlib import Path

import pytest

import subenv
import subenv_agents

MODULES = [
    module.name
    for package in (subenv, subenv_agents)
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
    if "    >>> " in Path(module.module_finder.find_spec(module.name).origin).read_text("utf-8")
]


def python(code, **options):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)


@pytest.mark.parametrize("name", MODULES)
def test_docstring_examples(name):
    failed, attempted = doctest.testmod(importlib.import_module(name))
    assert attempted
    assert not failed


def test_importing_loads_nothing_heavy():
    heavy = "{'numba', 'pandas', 'sklearn', 'matplotlib', 'scipy', 'subenv_agents'}"
    assert python(f"import sys, subenv.cli; print({heavy} & set(sys.modules))").stdout == "set()\n"


def test_an_id_works_without_an_import():
    code = "import gymnasium; print(gymnasium.make('subenv:subenv/AdPlacement-v0').spec.name)"
    assert python(code).stdout == "AdPlacement\n"


def test_the_agents_folder_refuses_its_own_name():
    assert '"subenv_agents"' in python("import agents", cwd=Path(__file__).parents[1]).stderr


def test_every_package_is_listed_for_the_wheel():
    listing = (Path(__file__).parents[1] / "pyproject.toml").read_text()
    for package in (subenv, subenv_agents):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            assert not module.ispkg or f'"{module.name}",' in listing
