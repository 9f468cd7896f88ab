"""Cython's process, which is started before it is needed."""

import os
import subprocess
import sys

import pytest

from gifam.models import translator


@pytest.fixture
def waiting(monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 2)
    translator.warm_up()
    return translator._waiting[0]


def translated(folder, text):
    (folder / "small.pyx").write_text(text)
    return translator.translate(["-3", "small.pyx"], folder)


def test_the_process_that_waited_does_the_work(waiting, tmp_path):
    assert translated(tmp_path, "cdef int answer = 42\n") == (0, "")
    assert waiting.returncode == 0
    assert "answer" in (tmp_path / "small.c").read_text()


def test_a_process_that_was_ended_while_it_waited_is_replaced(waiting, tmp_path):
    waiting.kill()
    waiting.wait()
    assert translated(tmp_path, "cdef int answer = 42\n") == (0, "")
    assert (tmp_path / "small.c").exists()


def test_an_error_comes_back_in_cythons_words(tmp_path):
    status, said = translated(tmp_path, "cdef nonsense answer\n")
    assert status != 0
    assert "'nonsense' is not a type" in said


def test_no_process_outlives_a_program_that_compiles_nothing():
    program = (
        "import os, gifam; from gifam.models import translator; os.cpu_count = lambda: 2\n"
        "gifam.inverted('1 - exp(-y**1.2345)'); print(translator._waiting[0].pid)"
    )
    done = subprocess.run([sys.executable, "-W", "error", "-c", program], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    with pytest.raises(ProcessLookupError):
        os.kill(int(done.stdout), 0)
