"""Infinite series. The radius of a sum is an estimate, not a bound."""

import math
from collections.abc import Callable
from itertools import accumulate, pairwise

from gifam.auditing.deadline import check_time
from gifam.auditing.precision import NAN, Ball, Diverges, accurate, arb, log_size, widened

Terms = Callable[[int], Ball]

_ACCELERATED = 90
_MOST = 3000
_PROBES = (2**20, 2**30, 2**40, 2**50)


def series(term: Terms, first: int) -> Ball:
    """The sum from `first` on. Raises `Diverges` if there is none; NaN if it converges too slowly to tell."""
    terms: list[Ball] = []
    total, quiet = arb(0), 0
    for k in range(_MOST):
        check_time()
        value = term(first + k)
        if not value.is_finite():
            break
        terms.append(value)
        total += value
        quiet = quiet + 1 if abs(value) <= abs(total).upper() * 1e-28 else 0
        if quiet >= (30 if total.is_zero() else 6):
            return widened(total, total * 1e-24)
        # Levin's transformation gives divergent series a value too, so it waits for the test.
        if k == _ACCELERATED and _decays(term):
            limit = _levin(terms)
            if limit is not None:
                return limit
    return NAN


def _decays(term: Terms) -> bool:
    """Whether the terms far out show convergence. Raises `Diverges` if they show the opposite."""
    pairs = [(term(k), term(k + 1)) for k in _PROBES]
    if not all(accurate(value, 8) for pair in pairs for value in pair):
        return False
    sizes = [max(map(log_size, pair)) for pair in pairs]
    if -math.inf in sizes:
        return False
    powers = [(far - near) / math.log(2**10) for near, far in pairwise(sizes)]
    one_sign = all(a * b > 0 for a, b in pairs)
    if min(powers) > (-1 if one_sign else 0) - 1e-5:
        raise Diverges
    return max(powers) < (-1 if one_sign else 0)


def _levin(terms: list[Ball]) -> Ball | None:
    """Levin's u-transformation at two orders, if they agree. A wide ball asks for more precision."""
    if any(value.contains(0) for value in terms[10:]):
        return None
    sums = list(accumulate(terms))

    def transform(first: int, order: int) -> Ball:
        weights = [
            (-1) ** j * math.comb(order, j) * arb(first + j + 1) ** (order - 2) / terms[first + j]
            for j in range(order + 1)
        ]
        return sum(w * s for w, s in zip(weights, sums[first:], strict=False)) / sum(weights)

    coarse, fine = transform(10, 50), transform(20, 70)
    if not accurate(fine, 70):
        return fine
    change = abs(fine - coarse)
    return widened(fine, 100 * change + abs(fine) * 1e-22) if change < abs(fine) * 1e-16 else None
