"""A target as the engines take it: values for many theta, and which conjugate parameters it depends on."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from gifam.data.values import Floats
from gifam.inference.bayes.means import rough_means
from gifam.inference.bayes.surface import Conjugate, Surface
from gifam.models.model import Model
from gifam.models.targets import POSITIVE, Target

_CHUNK = 2**14  # rows, so that a target's gradients and inner rules stay small


class Quantity(NamedTuple):
    """`mean_of` is set for a mean lifetime: the model, and the places of its parameters.

    `log_at` is the place in theta of the target's logarithm, if it has one. `sway` is how far the target
    moves with a standard deviation of each walked coordinate, the others held, and then of each of
    `conjugates`.
    """

    target: Target
    bounds: tuple[float, float]
    mean_of: tuple[Model, tuple[int, ...]] | None = None
    log_at: int | None = None
    conjugates: tuple[Conjugate, ...] = ()
    sway: tuple[float, ...] = ()

    def values(self, theta: Floats, rough: bool = False) -> Floats:
        """The target at theta, of shape (..., k). With `rough`, a few digits are enough."""
        rows, evaluate = theta.reshape(-1, theta.shape[-1]), self.target.value
        if rough and self.mean_of is not None and self.mean_of[0]._facts.support != "real":
            rows, evaluate = rows[:, list(self.mean_of[1])], partial(rough_means, self.mean_of[0])
        values = np.empty(len(rows))
        with np.errstate(all="ignore"):
            for start in range(0, len(rows), _CHUNK):
                values[start : start + _CHUNK] = evaluate(rows[start : start + _CHUNK])
        return values.reshape(theta.shape[:-1])

    @property
    def rough(self) -> Callable[[Floats], Floats] | None:
        """A cheap stand-in for `values`, if they are costly far out."""
        return None if self.mean_of is None else partial(self.values, rough=True)

    def log_size(self, theta: Floats) -> Floats:
        """The logarithm of its absolute value."""
        if self.target.bounds == POSITIVE and self.target.kind in ("h", "H"):
            return self.target.linked(theta)[0]
        return np.log(np.abs(self.values(theta, True))) if self.log_at is None else theta[..., self.log_at]


def quantity_of(surface: Surface, target: Target) -> Quantity:
    """Probe the target at a few points around the peak."""
    layout, quantity = surface.layout, Quantity(target, target.bounds)
    if target.kind == "parameter":
        place = int(target.argument)
        axis = layout.axes[place]
        quantity = Quantity(target, (axis.low, axis.high), log_at=place if axis.logged else None)
    elif target.kind == "mean":
        part = int(target.text.startswith("stress."))
        quantity = quantity._replace(mean_of=(layout.models[part], layout.places[part]))

    d, c = len(surface.walked), len(surface.conjugates)
    bases = np.outer([0, 1.5, -1.5, 5, -5], np.append(surface.spread, np.ones(c)))
    bases[:, d:] /= np.sqrt([max(conjugate.shape, 1) for conjugate in surface.conjugates])
    steps = np.append(np.linalg.inv(surface.covariance).diagonal() ** -0.5, bases[1, d:] / 1.5)
    points = bases[:, None, None] + np.array([-0.5, 0.5])[:, None, None] * np.diag(steps)
    theta = surface.at(surface.mode + points[..., :d])[1]
    for i, conjugate in enumerate(surface.conjugates):
        theta[..., conjugate.place] += points[..., d + i] / conjugate.power
    with np.errstate(all="ignore"):
        moves = np.abs(np.diff(quantity.values(np.nan_to_num(theta)), axis=1))[:, 0]
    # A target that nothing moves may only be flat here, as R(t) is for a tiny t.
    kept = [i for i in range(c) if (moves[:, d + i] != 0).any() or not (moves > 0).any()]
    sway = np.nan_to_num(moves[:3], posinf=0).sum(axis=0)[[*range(d), *(d + i for i in kept)]]
    return quantity._replace(conjugates=tuple(surface.conjugates[i] for i in kept), sway=tuple(sway.tolist()))
