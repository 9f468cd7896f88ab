"""The code in the docstrings, the README, the docs and the examples runs."""

import doctest
import importlib
import pkgutil
import re
import runpy
import shlex
from pathlib import Path

import pytest

import gifam
from gifam.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MODULES = ["gifam", *(module.name for module in pkgutil.walk_packages(gifam.__path__, "gifam."))]
WITH_EXAMPLES = [
    name
    for name in MODULES
    if ">>>" in "".join(p.read_text() for p in ROOT.glob(name.replace(".", "/") + ".py"))
]


@pytest.mark.parametrize("name", ["gifam", *WITH_EXAMPLES])
def test_docstring_examples(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = doctest.testmod(
        importlib.import_module(name), optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
    )
    assert result.attempted
    assert not result.failed


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.filterwarnings("ignore::gifam.ConvergenceWarning")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_the_python_in_a_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    script = tmp_path / "page.py"
    script.write_text("\n".join(blocks(page, "python")))
    assert "gifam" in runpy.run_path(str(script), run_name="__main__")


def commands():
    """Those that need no file of the reader's, and are not run at length by a test of their own."""
    for page in PAGES:
        for line in "".join(blocks(page, "(?:sh|bash|console)")).replace("\\\n", " ").splitlines():
            words = (
                shlex.split(line.removeprefix("$ "), comments=True) if re.match(r"(\$ )?gifam ", line) else []
            )
            reads = any(
                re.search(r"\.(csv|tsv|txt|toml|xlsx|json)$", word) or word in ("-", "|", ">")
                for word in words
            )
            if words and not reads and not {"papers", "reproduce", "clear"} & set(words):
                yield words[1:]


@pytest.mark.parametrize("arguments", list(commands()), ids=lambda words: " ".join(words)[:60])
def test_a_command_in_the_manual_runs(arguments, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(arguments) in ((0, 1) if arguments[0] == "audit" else (0,))
    assert capsys.readouterr().out


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.name)
def test_an_example_runs(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", [str(script)])
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out or list(tmp_path.iterdir())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_catalogue_page_lists_every_model():
    page = (ROOT / "docs" / "catalogue.md").read_text()
    listed = re.findall(r"^\| `(\w+)` \| ([\w, ]+) \|", page, re.MULTILINE)
    assert listed == [(name, ", ".join(gifam.model(name).parameters)) for name in gifam.list_models()]
