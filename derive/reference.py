"""True values of log f, log F and log S, from the formula as it was typed, for checking a kernel."""

import math
from collections.abc import Sequence

import sympy

from .construct import Family, X
from .probes import Probes, context
from .routines import positive_parameters
from .survey import canonical

_STEP = 2.0**-40
_NEEDED_BITS = 130  # a second difference loses 80 of them

Truth = dict[str, tuple[float, float, float]]


def directional_truth(
    family: Family, theta: Sequence[float], direction: Sequence[float], xs: Sequence[float]
) -> list[Truth | None]:
    """At each x, each quantity with its first two derivatives along `direction`; None where out of reach."""
    truths = _at_precision(family, theta, direction, xs, 560)
    again = [i for i, truth in enumerate(truths) if truth is None]
    for i, truth in zip(
        again, _at_precision(family, theta, direction, [xs[i] for i in again], 1800), strict=True
    ):
        truths[i] = truth
    return truths


def _at_precision(
    family: Family, theta: Sequence[float], direction: Sequence[float], xs: Sequence[float], bits: int
) -> list[Truth | None]:
    own, positive = context(bits), positive_parameters(family)
    settings = []
    for step in (-_STEP, 0.0, _STEP):
        moved = (own.mpf(at) + own.mpf(way) * step for at, way in zip(theta, direction, strict=True))
        settings.append(
            {p: own.exp(t) if p in positive else t for p, t in zip(family.parameters, moved, strict=True)}
        )
    probes = Probes([{**setting, X: x} for x in xs for setting in settings], bits)
    cdf = canonical(family.cdf)
    quantities = {"logpdf": sympy.diff(cdf, X), "logcdf": cdf, "logsf": 1 - cdf}
    columns = {name: probes.exact(expr) for name, expr in quantities.items()}
    truths: list[Truth | None] = []
    for start in range(0, 3 * len(xs), 3):
        rows = {name: column[start : start + 3] for name, column in columns.items()}
        if all(e.bits > _NEEDED_BITS and 0 < e.value < math.inf for row in rows.values() for e in row):
            logs = {name: [own.log(estimate.value) for estimate in row] for name, row in rows.items()}
            truths.append(
                {
                    name: (float(b), float((c - a) / (2 * _STEP)), float((a - 2 * b + c) / _STEP**2))
                    for name, (a, b, c) in logs.items()
                }
            )
        else:
            truths.append(None)
    return truths
