"""The regularised incomplete gamma functions at high precision.

mpmath's own take 20 ms at the probes' precision, and a declaration needs thousands of values.
"""

from functools import cache, lru_cache
from typing import Any

import mpmath

_SERIES_REACH = 100  # how far past the shape the upper tail is taken as 1 less the lower
_GUARD_BITS = 256  # that difference loses 145, and some more for a small shape
_MAX_TERMS = 20_000


@cache
def context(bits: int) -> Any:
    """An mpmath context of our own, so that no other user of mpmath can change its precision."""
    own = mpmath.mp.clone()
    own.prec = bits
    return own


def gamma_tails(shape: Any, z: Any) -> tuple[Any, Any]:
    """P and Q at a positive shape and argument, in the context of `z`."""
    own = z.context
    wide = context(own.prec + _GUARD_BITS)
    lower, upper = _tails(wide.mpf(shape), wide.mpf(z), wide.prec)
    return own.mpf(lower), own.mpf(upper)


@lru_cache(maxsize=4096)
def _tails(a: Any, z: Any, bits: int) -> tuple[Any, Any]:
    own = context(bits)
    front = own.exp(a * own.log(z) - z - _log_gamma(a, bits))
    fixed = int(own.ldexp(a, bits)), int(own.ldexp(z, bits))
    if z < a + _SERIES_REACH:
        lower = front / a * own.ldexp(_series(*fixed, bits), -bits)
        return lower, 1 - lower
    upper = front / own.ldexp(_fraction(*fixed, bits), -bits)
    return 1 - upper, upper


@lru_cache(maxsize=256)
def _log_gamma(a: Any, bits: int) -> Any:
    return context(bits).loggamma(a)


def _series(a: int, z: int, bits: int) -> int:
    """The sum of z**n/((a + 1)...(a + n)), in fixed point."""
    total = term = 1 << bits
    for n in range(1, _MAX_TERMS):
        term = term * z // (a + (n << bits))
        if not term:
            return total
        total += term
    raise mpmath.libmp.NoConvergence


def _fraction(a: int, z: int, bits: int) -> int:
    """Legendre's continued fraction for z**a*exp(-z)/uppergamma(a, z), by Lentz's method in fixed point."""
    one = 1 << bits
    value = forward = z + one - a
    backward = 0
    for n in range(1, _MAX_TERMS):
        top, bottom = n * (a - n * one), z + (2 * n + 1) * one - a
        forward = bottom + (top << bits) // forward
        backward = bottom + ((top << bits) // backward if backward else 0)
        value = value * forward // backward
        if abs(forward - backward) <= backward >> (bits - _GUARD_BITS + 20):
            return value
    raise mpmath.libmp.NoConvergence
