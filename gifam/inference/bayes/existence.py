"""Refusing a posterior that is improper, and an expectation that does not exist, whatever the engine."""

import math

import numpy as np

from gifam.data.values import Floats
from gifam.inference.bayes.integrand import Integrand, LogFactor
from gifam.inference.bayes.means import OUT_OF_RANGE
from gifam.inference.bayes.quantity import Quantity
from gifam.inference.bayes.surface import DivergenceError, Surface
from gifam.inference.bayes.tails import Outpost, Tail, runaway, survey

_NOTICEABLE = 1e-4  # a share of an integral
_OFFSETS = np.sinh(np.linspace(-4, 4, 400))


def check_proper(surface: Surface) -> tuple[str, list[Outpost]]:
    """Refuse an improper posterior. For a proper one, a doubt about it or nothing, and its outposts."""
    integrand = Integrand(surface)
    if (direction := _spike_at_threshold(integrand)) is not None:
        raise DivergenceError(
            f"The posterior is improper: the likelihood has a spike of infinite mass as {direction}, the "
            "first failure. Ties there cause this. Give the threshold a prior that ends below it, or enter "
            "the tied values as intervals."
        )
    tail, outposts = survey(integrand)
    # Proper priors give a proper posterior unless ties make the likelihood unbounded.
    tied = any(_distinct(sample.lower) <= len(surface.layout.names) for sample in surface.samples)
    if tail.diverges and (tied or not surface.layout.proper):
        raise DivergenceError(
            f"The posterior is improper: it holds infinite mass as {tail.direction}, so it gives no "
            "estimates. Use proper priors that fall off faster there, or fix a parameter."
        )
    if not surface.peaked:
        raise DivergenceError(
            "The posterior has no peak within the range of floating-point numbers, and is probably improper. "
            "Use more informative priors, fix a parameter, or change the unit of the data."
        )
    thinned = any(a is not b for a, b in zip(integrand.surface.samples, surface.samples, strict=True))
    return _doubt("the posterior", tail), [] if thinned else outposts


def check_expectation(
    surface: Surface, quantity: Quantity, *, order: int = 1, tau: float = 0.0
) -> tuple[str, str]:
    """Why E |g|**order, or with `tau` E exp(-tau g), does not exist; and else a doubt about computing it."""
    low, high = quantity.bounds
    if math.isfinite(low if tau > 0 else high if tau < 0 else high - low):
        return "", ""

    def factor(theta: Floats) -> Floats:
        return (
            np.minimum(-tau * quantity.values(theta, True), 1e300)
            if tau
            else order * quantity.log_size(theta)
        )

    costly = not tau and quantity.target.kind in ("mean", "Q")
    least = {} if quantity.mean_of is None else {"overflow": OUT_OF_RANGE}
    integrand = Integrand(surface, factor, quantity.conjugates, costly=costly, **least)
    with np.errstate(all="ignore"):
        if quantity.mean_of is not None and tau <= 0 and _reaches_infinite_mean(integrand, quantity):
            return "the posterior gives weight to distributions whose mean is infinite", ""
        if quantity.target.kind == "formula" and _has_pole(integrand, factor):
            return "the formula has a pole where the posterior density is above zero", ""
    tail = runaway(integrand) or survey(integrand)[0]
    if tail.diverges:
        return f"the posterior falls off too slowly as {tail.direction}", ""
    return "", _doubt(f"this expectation of {quantity.target.text}", tail)


def _doubt(subject: str, tail: Tail) -> str:
    if not tail.remote > _NOTICEABLE:
        return ""
    share = "Nearly all" if tail.remote > 0.9 else f"Roughly {float(f'{100 * tail.remote:.1g}'):g}%"
    return (
        f"{share} of {subject} lies far out as {tail.direction}, where it may be missed. "
        "A more informative prior would remove it."
    )


def _distinct(values: Floats) -> int:
    return np.unique(values).size


def _lines(integrand: Integrand, offsets: Floats) -> Floats:
    """Points along each axis through the peak, of shape (axes, offsets, axes)."""
    return np.eye(len(integrand.places))[:, None] * offsets[:, None]


def _spike_at_threshold(integrand: Integrand) -> str | None:
    """A threshold can near the first failure by only ten digits, too few for a ridge to show its trend.

    But it is enough that the density does not fall off along one line with the other parameters held.
    """
    layout = integrand.surface.layout
    for model, places in zip(layout.models, layout.places, strict=True):
        name = model._facts.threshold
        if name is None or places[model.parameters.index(name)] not in integrand.places:
            continue
        index = integrand.places.index(places[model.parameters.index(name)])
        points = np.repeat(_lines(integrand, np.linspace(-6, 6, 25))[:, :, None], 3, axis=2)
        points[..., index] = integrand.reach(index, 1) - np.array([4, 2, 0])
        with np.errstate(all="ignore"):
            earlier, later = np.moveaxis(np.diff(integrand(points)) / 2, -1, 0)
            if ((later > 0.01) & (np.abs(later - earlier) < 0.01 * later)).any():
                return integrand.direction(index, 1)
    return None


def _reaches_infinite_mean(integrand: Integrand, quantity: Quantity) -> bool:
    """Whether S falls as a power of x no higher than the first. A mean that only overflows does not count."""
    assert quantity.mean_of is not None
    model, places = quantity.mean_of
    values, theta = integrand.posterior(_lines(integrand, _OFFSETS[::5] / 2))
    rows = theta[np.isfinite(values)][:, None, list(places)]
    earlier, later = (-np.diff(model._evaluate("logsf", rows, [1e90, 1e120, 1e150])) / np.log(1e30)).T
    return bool(((later > 0) & (later <= 1) & (np.abs(later - earlier) < 1e-7 * later)).any())


def _has_pole(integrand: Integrand, factor: LogFactor) -> bool:
    """Close in on each summit of the factor along the axes, and see if it rises as fast as 1/distance."""

    def logs(index: int, offsets: Floats) -> Floats:
        values, theta = integrand.posterior(_lines(integrand, offsets)[index])
        return np.where(np.isfinite(values), factor(theta), np.nan)

    for index in range(len(integrand.places)):
        line = logs(index, _OFFSETS)
        for summit in np.flatnonzero((line[1:-1] > line[:-2] + 1e-9) & (line[1:-1] >= line[2:]))[:8]:
            low, high = _OFFSETS[[summit, summit + 2]]
            for _ in range(10):
                offsets = np.linspace(low, high, 33)
                at = int(np.clip(np.argmax(np.nan_to_num(logs(index, offsets), nan=-np.inf)), 1, 31))
                low, high = offsets[[at - 1, at + 1]]
            far, near = logs(index, low + np.array([-1e-5, 1e-5, -1e-8, 1e-8])).reshape(2, 2)
            if ((near - far > 0.99 * math.log(1e3)) & np.isfinite(near)).any():
                return True
    return False
