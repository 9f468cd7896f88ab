"""Running Cython in a process of its own.

Two thirds of Cython's time go on loading itself, so the process is started early and loads while SymPy works.
It then waits for one job on its standard input, and ends without one if this process ends first.
"""

import atexit
import json
import os
import subprocess
import sys
from pathlib import Path

_WORKER = """
import contextlib, gc, json, os, sys
gc.disable()
from Cython.Compiler import Main
with contextlib.suppress(ImportError):  # the slow ones, which Main would load later
    from Cython.Compiler import Builtin, ModuleNode, Optimize, ParseTreeTransforms
if job := sys.stdin.readline():
    folder, *sys.argv[1:] = json.loads(job)
    os.chdir(folder)
    Main.setuptools_main()
"""

_waiting: "list[subprocess.Popen[bytes]]" = []
os.register_at_fork(after_in_child=_waiting.clear)


def warm_up() -> None:
    """Have a process ready for the next `translate`."""
    if not _waiting and (os.cpu_count() or 1) > 1:
        try:
            _waiting.append(_start())
        except OSError:
            return  # `translate` reports it, if it comes to that


def translate(arguments: list[str], folder: Path) -> tuple[int, str]:
    """The exit status and the output of the command `cython` with `arguments`, in `folder`."""
    job = json.dumps([str(folder.absolute()), *arguments])
    try:
        status, output = _finish(_waiting.pop(), job)
    except IndexError:
        status = 1
    # One that waited may have been ended meanwhile, as by Ctrl-C at a prompt.
    return (status, output) if status == 0 else _finish(_start(), job)


def _start() -> "subprocess.Popen[bytes]":
    command = [sys.executable, "-P", "-c", _WORKER]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)


def _finish(process: "subprocess.Popen[bytes]", job: str) -> tuple[int, str]:
    with process:
        try:
            output, _ = process.communicate(f"{job}\n".encode())
        finally:
            process.kill()
    return process.returncode, output.decode(errors="replace")


@atexit.register
def _dismiss() -> None:
    while _waiting:
        with _waiting.pop() as process:
            process.kill()
