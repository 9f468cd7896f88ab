"""Checking a new kernel against mpmath, far into both tails."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from gifam.core.quantiles import Quantiles
from gifam.data.values import Floats
from gifam.derive.construct import ALPHA, LAM
from gifam.derive.reference import directional_truth
from gifam.derive.routines import positive_parameters
from gifam.derive.survey import Survey

# The promise, relative to 1 + abs(true): for a value, a first derivative and a second derivative.
TOLERANCES = (1e-10, 1e-8, 1e-8)
_DECADES = np.array([99, 60, 35, 20, 13, 9, 7, 5.5, 4.5, 3.7, 3, 2.3, 1.7, 1.1, 0.6])
_TITLES = {"logpdf": "log f", "logcdf": "log F", "logsf": "log S"}


def misses(compiled: Any, survey: Survey) -> list[str]:
    """One sentence for each range of x in which the kernel misses the promised accuracy."""
    family, found = survey.family, []
    positive = positive_parameters(family)
    rng = np.random.default_rng(0)
    for number, setting in enumerate(
        survey.settings[:2] if len(survey.settings) > 1 else survey.settings * 2
    ):
        if family.baseline is not None:
            setting = {**setting, ALPHA: (2.3, 0.6)[number], LAM: 1.0}
        theta = np.array([math.log(setting[p]) if p in positive else setting[p] for p in family.parameters])
        hazards = np.concatenate([-np.log1p(-(10.0**-_DECADES)), _DECADES[::-1] * math.log(10)])
        x = np.empty(hazards.size)
        Quantiles(compiled).at(theta, hazards, x)
        # Should the kernel be so wrong that its quantiles are, these still reach into the tails.
        origin = setting[family.threshold] if family.threshold is not None else 0
        x = np.unique(np.concatenate([x, origin + 10.0 ** np.array([-30, -12, -5, 1.3, 2, 12, 30])]))
        x = x[(x - origin > max(1e-4 * abs(origin), 1e-300)) & (x < 1e300)]
        given = ", ".join(f"{p} = {setting[p]:g}" for p in family.parameters)
        for (tail, what), points in _errors(
            compiled, survey, theta, rng.uniform(0.5, 1, theta.size), x
        ).items():
            xs, probabilities, errors = zip(*points, strict=True)
            found.append(
                f"{what} off by up to {max(errors):.0e} for x from {min(xs):.3g} to {max(xs):.3g}, where "
                f"{tail} is {min(probabilities):.0e} to {max(probabilities):.0e} (checked at {given})"
            )
    return found


def _errors(
    compiled: Any, survey: Survey, theta: Floats, direction: Floats, x: Floats
) -> dict[tuple[str, str], list[tuple[float, float, float]]]:
    """The points that miss, by tail and by quantity. Derivatives are compared along one direction."""
    size = theta.size
    rows, columns = np.tril_indices(size)
    weights = np.zeros((3, 1 + size + rows.size))
    weights[0, 0], weights[1, 1 : 1 + size] = 1, direction
    weights[2, 1 + size :] = direction[rows] * direction[columns] * np.where(rows == columns, 1, 2)
    truths = directional_truth(survey.family, theta.tolist(), direction.tolist(), x.tolist())
    points = defaultdict(list)
    for name, title in _TITLES.items():
        jets = np.empty((weights.shape[1], x.size))
        compiled.evaluate(name, True, theta, x, jets)
        for at, jet, truth in zip(x, jets.T, truths, strict=True):
            if truth is None or (smaller := min(truth["logcdf"][0], truth["logsf"][0])) < math.log(1e-100):
                continue
            with np.errstate(all="ignore"):
                errors = np.abs(weights @ jet - truth[name]) / (weights @ (1 + np.abs(jet)))
            errors[np.isnan(errors)] = np.inf
            if (errors > TOLERANCES).any():
                tail = "F" if smaller == truth["logcdf"][0] else "1 - F"
                what = f"{title} is" if errors[0] > TOLERANCES[0] else f"the derivatives of {title} are"
                points[tail, what].append((float(at), math.exp(smaller), float(errors.max())))
    return points
