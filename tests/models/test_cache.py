"""The compile cache, through fresh processes as users meet it."""

import os
import shutil
import signal
import subprocess
import sys
import time

import pytest

import gifam
from gifam.models import cache

FIT = """import gifam, sys
print(gifam.fit(gifam.from_cdf("1 - exp(-x/s)"), [1.0, 2.0, 6.0]).params["s"])
print(*(name for name in ("sympy", "pandas", "scipy.stats") if name in sys.modules))"""


def start(folder, code=FIT, **environment):
    environment = {**os.environ, "GIFAM_CACHE_DIR": str(folder), **environment}
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "start_new_session": True}
    return subprocess.Popen([sys.executable, "-c", code], env=environment, **options)


def finish(process):
    """Whether the process compiled, and the heavy modules that it imported."""
    out, err = process.communicate(timeout=240)
    assert process.returncode == 0, err
    estimate, *modules = out.split()
    assert float(estimate) == pytest.approx(3.0)
    return "compiling" in err, modules


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    """A cache that three processes filled at once, after a first was killed in the middle of its build."""
    folder = tmp_path_factory.mktemp("cache")
    victim = start(folder)
    while not list(folder.glob("*.build-*/build.log")):
        assert victim.poll() is None
        time.sleep(0.02)
    os.killpg(victim.pid, signal.SIGKILL)
    victim.communicate()
    return folder, [finish(process)[0] for process in [start(folder) for _ in range(3)]]


def test_rivals_build_once_and_a_killed_build_leaves_nothing(filled):
    folder, compiled = filled
    assert sorted(compiled) == [False, False, True]
    assert sorted(path.suffix for path in folder.iterdir()) == ["", ".lock"]


def test_a_hit_imports_nothing_heavy(filled):
    assert finish(start(filled[0])) == (False, [])


def test_a_built_in_imports_nothing_heavy_and_needs_no_compiler(tmp_path):
    code = FIT.replace('gifam.from_cdf("1 - exp(-x/s)")', '"exponential"').replace('["s"]', '["rate"] * 9')
    assert finish(start(tmp_path, code, CC="no-such-compiler")) == (False, [])


@pytest.mark.parametrize("name", [cache.BINARY, cache.MANIFEST])
def test_a_damaged_entry_is_built_again(filled, tmp_path, name):
    shutil.copytree(filled[0], tmp_path, dirs_exist_ok=True)
    [path] = tmp_path.glob(f"*/{name}")
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    assert finish(start(tmp_path))[0]


def test_entries_are_listed_and_cleared_but_other_files_stay(filled, tmp_path, monkeypatch):
    shutil.copytree(filled[0], tmp_path, dirs_exist_ok=True)
    (tmp_path / "notes.txt").write_text("mine")
    monkeypatch.setenv("GIFAM_CACHE_DIR", str(tmp_path))
    assert [(entry["state"], entry["formula"]) for entry in cache.entries()] == [("current", "1 - exp(-x/s)")]
    assert cache.clear() == 1
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]


def test_a_home_that_cannot_be_written_falls_back_to_a_private_folder(tmp_path):
    (tmp_path / "home").write_text("a file, which even root cannot make a folder in")
    (tmp_path / "tmp").mkdir()
    variables = {"HOME": str(tmp_path / "home"), "XDG_CACHE_HOME": "", "TMPDIR": str(tmp_path / "tmp")}
    assert finish(start("", **variables))[0]
    assert not list((tmp_path / "tmp").iterdir())


def test_a_missing_compiler_is_told_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setenv("GIFAM_CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("CC", "no-such-compiler")
    with pytest.raises(gifam.CompileError, match="apt install build-essential"):
        gifam.fit(gifam.from_cdf("1 - exp(-x/s)"), [1.0])


def test_a_failed_build_keeps_its_source_and_log(tmp_path, monkeypatch):
    monkeypatch.setenv("GIFAM_CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("CC", "false")
    with pytest.raises(gifam.CompileError, match=r"build\.log") as caught:
        gifam.fit(gifam.from_cdf("1 - exp(-x/s)"), [1.0])
    [source] = tmp_path.glob("*.failed/*.pyx")
    assert str(source) in str(caught.value)


def test_a_kernel_that_misses_the_promise_warns_with_the_range_each_time():
    # Two scales cancel to second order, which neither an identity nor a series in one quantity can mend.
    formula = "1 - exp(-(exp((x/s)^k) + exp(x) - 2 - (x/s)^k - x))"
    for _ in range(2):
        with pytest.warns(gifam.AccuracyWarning, match=r"log F is off by up to .* for x from .* where F is"):
            gifam.from_cdf(formula).loglik([1.0], {"s": 1, "k": 2})
