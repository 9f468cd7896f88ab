"""Time limits that work in any thread, with no signal, second thread or child process.

They count the CPU time of the calling thread, so that a busy machine does not change a verdict.
"""

import inspect
import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import Any, TypeVar

T = TypeVar("T")

_END: ContextVar[float] = ContextVar("end", default=math.inf)


class OutOfTime(BaseException):
    """Not an Exception, because SymPy catches those and carries on."""


def check_time() -> None:
    """Leave the enclosing `time_limit` block if its time is up."""
    if time.thread_time() > _END.get():
        raise OutOfTime


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """A block that ends quietly at the first `check_time` after `seconds`."""
    token = _END.set(min(_END.get(), time.thread_time() + seconds))
    try:
        yield
    except OutOfTime:
        pass
    finally:
        _END.reset(token)


def attempt(seconds: float, work: Callable[[], T]) -> T | None:
    """The result of optional work in SymPy, or None if that takes too long or fails.

    SymPy never looks at the clock, so a trace function does, as SymPy's functions are called.
    """
    entry, calls = sys._getframe(), 0

    def trace(frame: FrameType, event: str, argument: Any) -> None:
        nonlocal calls
        calls += 1
        if not calls % 128 and time.thread_time() > _END.get() and _may_interrupt(frame, entry):
            raise OutOfTime

    previous = sys.gettrace()
    with time_limit(seconds):
        try:
            sys.settrace(trace)
            return work()
        except Exception:  # SymPy gives up with errors of many kinds
            return None
        finally:
            sys.settrace(previous)
    return None


def _may_interrupt(frame: FrameType, entry: FrameType) -> bool:
    """False where an exception would be swallowed, skip a clean-up or leave a module half-imported."""
    name = frame.f_code.co_name
    if frame.f_code.co_flags & inspect.CO_GENERATOR or name in ("__enter__", "__exit__"):
        return False
    if not frame.f_globals.get("__name__", "").startswith("sympy."):
        return False
    caller: FrameType | None = frame
    while caller is not None and caller is not entry:
        if caller.f_code.co_name in ("<module>", "__del__", "__exit__"):
            return False
        caller = caller.f_back
    return True
