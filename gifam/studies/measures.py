"""The performance measures and their Monte Carlo standard errors, from the core's tallies.

The standard errors are those of Morris, White and Crowther (2019), but that of the variance uses the fourth
moment, since estimates from small samples are far from normal.
"""

import math

import numpy as np

from gifam.core.tallies import FIELDS
from gifam.data.values import Floats

COUNTS = [FIELDS.index(name) for name in ("count", "endless", "failed", "boundary", "kept", "refits")]
COUNT, ENDLESS, FAILED, BOUNDARY, KEPT, REFITS = COUNTS

Figures = dict[str, tuple[float, float]]


def unit_for(truth: float) -> float:
    """A power of two near `truth`. In this unit the fourth powers of the errors stay in range."""
    return math.ldexp(1.0, max(math.frexp(truth)[1] - 1, -1000)) if truth else 1.0


def of_estimates(tally: Floats, truth: float) -> Figures:
    """The mean, bias, variance and MSE, each with its standard error."""
    (count, bias, *sums), unit = tally[:5], unit_for(truth)
    with np.errstate(all="ignore"):
        second, third, fourth = np.array(sums) / count
        bias, variance = bias if count else np.nan, second * count / (count - 1)
        error = np.sqrt(variance / count) * unit
        spread = fourth - variance**2 * (count - 3) / (count - 1)
        scatter = (
            fourth - second**2 + 4 * bias * (third + bias * second)
        )  # the variance of the squared errors
        return _floats(
            mean=(truth + bias * unit, error),
            bias=(bias * unit, error),
            variance=(variance * unit * unit, np.sqrt(np.maximum(spread, 0) / count) * unit * unit),
            mse=(
                (second + bias**2) * unit * unit,
                np.sqrt(np.maximum(scatter, 0) / (count - 1)) * unit * unit,
            ),
        )


def of_intervals(tally: Floats, truth: float) -> Figures:
    """The coverage and the mean length, which is infinite if any interval is."""
    (count, length, squares, _, _, covered, endless), unit = tally[:7], unit_for(truth)
    with np.errstate(all="ignore"):
        share = covered / (count + endless)
        finite = (length * unit if count else np.nan, np.sqrt(squares / (count - 1) / count) * unit)
        return _floats(
            coverage=(share, np.sqrt(share * (1 - share) / (count + endless))),
            length=(np.inf, np.nan) if endless else finite,
        )


def of_failures(missing: int, replications: int) -> Figures:
    """The number of replications that gave no figure."""
    return _floats(failed=(missing, math.sqrt(missing * (1 - missing / replications))))


def _floats(**figures: tuple[float, float]) -> Figures:
    return {name: (float(value), abs(float(error))) for name, (value, error) in figures.items()}
