"""Turning a module's Cython text into a shared library."""

import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

from gifam.core import flags
from gifam.core.isa import instruction_set
from gifam.errors import CompileError
from gifam.models.translator import translate

# The folder that holds the package, from which "gifam/core/vector.h" and the .pxd files are found.
ROOT = Path(flags.__file__).parents[2]

_INSTALL = (
    "Install one (Debian, Ubuntu: apt install build-essential; Fedora: dnf install gcc; macOS: "
    "xcode-select --install), or name gcc or clang in the environment variable CC. Built-in models need none."
)


def _candidates() -> list[list[str]]:
    if os.environ.get("CC"):
        return [shlex.split(os.environ["CC"])]
    return [shlex.split(sysconfig.get_config_var("CC") or "cc"), ["cc"], ["gcc"], ["clang"]]


def command() -> list[str] | None:
    """The compiler and its flags, or None if there is none."""
    for program, *options in filter(None, _candidates()):
        if found := shutil.which(program):
            link = ["-bundle", "-undefined", "dynamic_lookup"] if sys.platform == "darwin" else ["-shared"]
            return [
                found,
                *options,
                *flags.COMMON,
                *flags.INSTRUCTION_SETS[instruction_set()],
                "-fPIC",
                *link,
            ]
    return None


def require() -> list[str]:
    """`command`, or an error that says what to install."""
    found = command()
    if found is None:
        named = f" (CC is {os.environ['CC']!r})" if os.environ.get("CC") else ""
        raise CompileError(f"A new formula needs a C compiler, and none was found{named}. {_INSTALL}")
    if not Path(sysconfig.get_path("include"), "Python.h").exists():
        raise CompileError(
            "A new formula needs Python's C headers, and Python.h was not found. Install them "
            "(Debian, Ubuntu: apt install python3-dev; Fedora: dnf install python3-devel)."
        )
    return found


def compile_module(source: Path, binary: Path) -> None:
    """Compile the .pyx file `source`. What the tools print goes to build.log beside it."""
    translated, log = source.with_suffix(".c"), source.with_name("build.log")
    arguments = ["-I", str(ROOT), source.name, "-o", translated.name]
    includes = [
        f"-I{folder}" for folder in (ROOT, sysconfig.get_path("include"), sysconfig.get_path("platinclude"))
    ]
    step = [*require(), *includes, str(translated), "-o", str(binary), "-lm"]
    with log.open("w") as output:
        status, said = translate(arguments, source.parent)
        print(shlex.join(["cython", *arguments]), said, sep="\n", end="", file=output)
        if status or not translated.exists():
            raise CompileError("Cython failed on the formula's kernel.")
        print(shlex.join(step), file=output, flush=True)
        status = subprocess.run(step, stdin=subprocess.DEVNULL, stdout=output, stderr=output).returncode
        if status or not binary.exists():
            raise CompileError(f"The C compiler {step[0]} failed on the formula's kernel.")
    translated.unlink()
