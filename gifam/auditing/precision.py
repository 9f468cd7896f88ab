"""Ball arithmetic: a number is a midpoint and a radius, and the true value is sure to lie within."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from functools import cache
from typing import Any, TypeAlias

import flint

# FLINT's stubs lack most of its mixed arithmetic.
Ball: TypeAlias = Any
arb: Any = flint.arb
NAN: Ball = arb.nan()
# Working precisions in bits, tried in turn.
LADDER = (192, 768, 3072, 12288)

_LOCK = threading.RLock()


class NotReal(ArithmeticError):
    """A logarithm or a fractional power of a number that is certainly negative, or the like."""


class Diverges(ArithmeticError):
    """A series has no sum."""


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Work with `bits` bits. FLINT has one precision for the whole process, so threads take turns."""
    with _LOCK:
        before, flint.ctx.prec = flint.ctx.prec, bits
        try:
            yield
        finally:
            flint.ctx.prec = before


def working_bits() -> int:
    return int(flint.ctx.prec)


def ball(number: Fraction | int | float) -> Ball:
    """`number` at the working precision."""
    if isinstance(number, Fraction):
        return arb(flint.fmpq(number.numerator, number.denominator))
    return arb(number)


def widened(value: Ball, error: Ball) -> Ball:
    """`value` with an estimated error added to its radius."""
    return value + arb(0, 1) * abs(error).upper()


def accurate(value: Ball, bits: int) -> bool:
    return bool(value.is_finite() and value.rel_accuracy_bits() >= bits)


def refined(evaluate: Callable[[], Ball], enough: Callable[[Ball], bool], ladder: tuple[int, ...]) -> Ball:
    """Evaluate at rising precision until the result is good enough, or the ladder ends."""
    value = NAN
    with _LOCK:  # as `precision`, without its overhead
        before = flint.ctx.prec
        try:
            for bits in ladder:
                flint.ctx.prec = bits
                value = evaluate()
                if enough(value):
                    break
        finally:
            flint.ctx.prec = before
    return value


def rungs() -> tuple[int, ...]:
    """The working precision, and the rungs above it that an inner loop can afford."""
    return _rungs_from(flint.ctx.prec)


@cache
def _rungs_from(bits: int) -> tuple[int, ...]:
    return (bits, *(higher for higher in LADDER[:3] if higher > bits))


def log_size(value: Ball) -> float:
    """The natural logarithm of the midpoint's size, which may lie far outside the range of a float."""
    return float(abs(value.mid()).log()) if value.is_finite() and value.mid() != 0 else float("-inf")
