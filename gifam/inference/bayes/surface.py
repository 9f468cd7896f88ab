"""The log posterior density as a function of arrays, and its peak."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gifam.data.sample import Sample
from gifam.data.values import Floats
from gifam.errors import InputError
from gifam.inference.bayes.layout import Layout
from gifam.inference.bayes.priors import Gamma, InverseGamma
from gifam.inference.bayes.ridges import ascend, log_widths
from gifam.inference.bayes.tabulation import unbounded
from gifam.inference.optimum import optimise


class DivergenceError(InputError):
    """The posterior is improper, or the expectation that an estimate needs does not exist."""


class Conjugate(NamedTuple):
    """A parameter p for which p**power, given the others, is gamma with this shape.

    Its coordinate z is the logarithm of that variate over its mean, and is independent of the others.
    """

    place: int
    power: float
    shape: float

    def log_density(self, z: Floats) -> Floats:
        """Of z, up to a constant."""
        return self.shape * (z - np.expm1(z))


class Surface(NamedTuple):
    """A posterior in unbounded coordinates: u for the `walked` parameters, then z for the `conjugates`.

    `mode` and `covariance` are those of u in Laplace's approximation. `peaked` says that a peak was found.
    """

    layout: Layout
    samples: tuple[Sample, ...]
    walked: tuple[int, ...]
    conjugates: tuple[Conjugate, ...]
    mode: Floats
    covariance: Floats
    peaked: bool

    def density(self) -> Any:
        """A core `Density` with the samples loaded, for one thread."""
        density = self.layout.density()
        density.take([sample._columns() for sample in self.samples])
        return density

    def at(self, u: Floats, density: Any = None) -> tuple[Floats, Floats]:
        """The marginal log density of u, NaN where it cannot be computed; and theta, with every z at 0."""
        shape = u.shape[:-1]
        values, theta = np.empty(shape), np.empty((*shape, len(self.layout.names)))
        log_rates = np.empty((*shape, len(self.conjugates)))
        (density or self.density()).at(np.ascontiguousarray(u), values.reshape(-1), theta, log_rates)
        values[values < -1e290] = -np.inf  # as a table's stand-in for log 0 is
        for i, (place, power, gamma_shape) in enumerate(self.conjugates):
            theta[..., place] = (math.log(gamma_shape) - log_rates[..., i]) / power
        return values, theta

    @property
    def spread(self) -> Floats:
        """Rough standard deviations of u."""
        return np.sqrt(self.covariance.diagonal())


def surface_of(layout: Layout, samples: Sequence[Sample]) -> Surface:
    """Load the samples, and find the highest peak that several starts lead to."""
    density = layout.density()
    walked, conjugates = density.take([sample._columns() for sample in samples])
    for place, _, shape in conjugates:
        if not shape > 0:
            raise DivergenceError(
                "The posterior is improper: there are too few failures for the prior of "
                f"{layout.names[place]}. Give it a proper prior."
            )
    d = len(walked)
    surface = Surface(
        layout,
        tuple(samples),
        tuple(walked),
        tuple(Conjugate(*c) for c in conjugates),
        np.zeros(d),
        np.eye(d),
        True,
    )
    if d == 0:
        if not np.isfinite(surface.at(surface.mode, density)[0]):
            raise DivergenceError(
                "The posterior is improper, or the fixed values make the data impossible. Check those "
                "values, and give proper priors."
            )
        return surface

    starts = _starts(surface)
    found = [density.peak(start) for start in (None, *starts)]
    found += [(False, start[walked], None) for start in starts]
    heights = np.nan_to_num(
        surface.at(np.array([u for _, u, _ in found]), density)[0], nan=-np.inf, neginf=-np.inf
    )
    if not heights.max() > -np.inf:
        raise InputError(
            "No values were found at which both the priors and the likelihood are above zero. Check that the "
            "priors and the fixed values suit the unit of the data."
        )
    converged, u, covariance = found[int(np.argmax(heights + [0.5 * good for good, _, _ in found]))]
    if converged:
        return surface._replace(mode=np.array(u), covariance=np.array(covariance))
    return _without_derivatives(surface, density, np.array(u))


def _starts(surface: Surface) -> list[Floats]:
    """The middle of the priors; and the likelihood's peak, where the priors allow it."""
    layout = surface.layout
    middle, fitted = np.zeros(len(layout.names)), np.full(len(layout.names), np.nan)
    for model, places, sample in zip(layout.models, layout.places, surface.samples, strict=True):
        held = np.array([layout.axes[place].held for place in places])
        optimum = optimise(model, "mle", sample._columns(), held, None)
        if optimum.status == "converged":
            fitted[list(places)] = model._natural(optimum.theta)
    for place, (name, axis) in enumerate(zip(layout.names, layout.axes, strict=True)):
        prior, centre = layout.priors.get(name), math.nan
        if isinstance(prior, Gamma | InverseGamma):
            centre = ((prior.shape + 1) / axis.rate) ** axis.sign if axis.rate else math.nan
        elif hasattr(prior, "median"):
            centre = prior.median()  # type: ignore[union-attr]
        middle[place], fitted[place] = unbounded([centre, fitted[place]], axis.low, axis.high)
    middle = np.nan_to_num(np.where(np.isnan(middle), fitted, middle))
    return [middle, np.where(np.isnan(fitted), middle, fitted)]


def _without_derivatives(surface: Surface, density: Any, u: Floats) -> Surface:
    """For a peak at a corner or a cliff, or none. Widths along the axes stand in for the covariance."""

    def height(points: Floats) -> Floats:
        return surface.at(points, density)[0]

    # An improper posterior leads the solver to the end of the numbers, from where no tail could be seen.
    real = [
        math.isinf(a.low) and math.isinf(a.high) for a in (surface.layout.axes[i] for i in surface.walked)
    ]
    axes, scales = np.arange(u.size)[None], np.full(u.size, 1e-3)
    with np.errstate(all="ignore"):
        point = ascend(height, u[None], axes, scales, sweeps=30)[0]
        peaked = bool((np.abs(point) < np.where(real, 1e100, 60)).all())
        point = point if peaked else _starts(surface)[1][list(surface.walked)][None]
        widths = np.exp(log_widths(height, point, axes, scales)[0]) / 2.5
    widths = np.clip(np.nan_to_num(widths, nan=1.0), 1e-9, np.where(real, 1e100, 3))
    return surface._replace(mode=point[0], covariance=np.diag(widths**2), peaked=peaked)
