"""Finding parameters that no sample could tell apart."""

import itertools
from typing import Any

from .construct import X
from .probes import Probes, context
from .survey import Survey, canonical

_BITS = 400
_STEP = 2.0**-100


def confounded(survey: Survey) -> tuple[str, ...]:
    """The names in a smallest set of parameters that can move together and leave F as it is; or none.

    Such a set has linearly dependent derivatives of F.
    """
    family, own = survey.family, context(_BITS)
    parameters = family.parameters
    setting = {parameter: own.mpf(survey.settings[0][parameter]) for parameter in parameters}
    moved = [{**setting, parameter: setting[parameter] + _STEP} for parameter in parameters]
    start = setting[family.threshold] if family.threshold is not None else 0
    points = [start + own.mpf(1.31) ** power for power in range(-14, 14)]
    cdf = canonical(family.cdf)
    base, *others = (Probes([{**at, X: x} for x in points], _BITS).exact(cdf) for at in (setting, *moved))
    usable = [
        i
        for i, estimate in enumerate(base)
        if estimate.bits > 250 and 1e-30 < estimate.value < 1 - own.mpf(1e-30)
    ]
    if len(usable) <= len(parameters):
        return ()
    columns = [[(column[i].value - base[i].value) / _STEP for i in usable] for column in others]
    if not _dependent(columns):
        return ()
    subsets = (
        s for size in range(1, len(columns) + 1) for s in itertools.combinations(range(len(columns)), size)
    )
    return next(tuple(family.names[i] for i in s) for s in subsets if _dependent([columns[i] for i in s]))


def _dependent(columns: list[list[object]]) -> bool:
    """Gram-Schmidt, at a precision where what is left of a dependent column is only the step's own error."""
    own = context(_BITS)
    basis: list[Any] = []
    for entries in columns:
        column = own.matrix(entries)
        length = own.norm(column)
        for direction in basis:
            column -= own.fdot(direction, column) * direction
        if own.norm(column) <= 1e-24 * max(length, 1e-20):
            return True
        basis.append(column / own.norm(column))
    return False
