"""Imports run one way, and only the documented names are public."""

import ast
import inspect
import re
from pathlib import Path

import pytest

import gifam

ROOT = Path(__file__).parents[1]
BASE = {"errors", "version"}
MAY_IMPORT = {
    "derive": set(),
    "generated": {"core"},
    "core": BASE,
    "data": BASE,
    "models": BASE | {"core", "data", "derive", "generated"},
    "inference": BASE | {"core", "data", "models"},
    "studies": BASE | {"core", "data", "models", "inference"},
    "auditing": BASE | {"core", "data", "derive", "models", "inference"},
    "report": BASE | {"data", "models", "inference", "studies", "auditing"},
    "cli": BASE | {"data", "models", "inference", "studies", "auditing", "report", "gifam"},
}


def imports_of(path):
    """The layers that a file imports, at any depth. "gifam" is the public interface."""
    if path.suffix != ".py":
        return set(re.findall(r"^\s*from gifam\.(\w+)", path.read_text(), re.MULTILINE))
    names = []
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and not node.level:
            names += [f"{node.module}.{alias.name}" for alias in node.names]
    layers = ([*name.split("."), "gifam"][1] for name in names if name.split(".")[0] == "gifam")
    return {layer if layer in MAY_IMPORT or layer in BASE else "gifam" for layer in layers}


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_run_one_way(layer):
    folder = ROOT / layer if layer in ("derive", "generated") else ROOT / "gifam" / layer
    files = [path for path in folder.rglob("*") if path.suffix in (".py", ".pyx", ".pxd", ".pxi")]
    upward = {path.name: extra for path in files if (extra := imports_of(path) - MAY_IMPORT[layer] - {layer})}
    assert files
    assert not upward


def test_every_public_name_is_documented():
    manual = (ROOT / "docs" / "reference.md").read_text()
    assert sorted(set(re.findall(r"^\| `(\w+)", manual, re.MULTILINE))) == gifam.__all__
    assert all(inspect.getdoc(getattr(gifam, name)) for name in gifam.__all__)


def test_a_type_checker_sees_every_public_name():
    source = (ROOT / "gifam" / "__init__.py").read_text()
    assert sorted(re.findall(r"import (\w+) as \1\b", source)) == gifam.__all__
