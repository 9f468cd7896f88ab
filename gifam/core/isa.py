"""Choosing the instruction set at load time."""

import os
from functools import cache
from importlib import import_module
from types import ModuleType

from gifam.errors import CompileError, choice

_UNBUILT = (
    "gifam was imported from {}, where its compiled core has not been built. If that is a checkout, start "
    "Python in another folder, or build it in place: pip install -e ."
)


@cache
def supported() -> tuple[str, ...]:
    """The instruction sets that this processor and this build can run, best first."""
    try:
        cpu = import_module("gifam.core.cpu")
    except ImportError:
        raise CompileError(_UNBUILT.format(os.path.dirname(os.path.dirname(__file__)))) from None
    built = os.listdir(os.path.dirname(str(cpu.__file__)))
    return tuple(name for name in cpu.supported() if any(file.startswith(f"lanes_{name}.") for file in built))


@cache
def instruction_set() -> str:
    """The best one, unless the environment variable GIFAM_ISA names another."""
    return choice("GIFAM_ISA for this processor", os.environ.get("GIFAM_ISA") or supported()[0], supported())


def vectorised(module: str, name: str | None = None) -> ModuleType:
    """The build of `module` for an instruction set."""
    return import_module(f"{module}_{name or instruction_set()}")
