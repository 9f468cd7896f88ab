"""The importance-sampling engine. Conjugate parameters are drawn exactly, and need no proposal."""

import math
from typing import NamedTuple

import numpy as np

from gifam.data.values import Floats
from gifam.errors import InputError
from gifam.inference.bayes.diagnostics import effective_size
from gifam.inference.bayes.draws import ENOUGH, Draws
from gifam.inference.bayes.grid import normalised
from gifam.inference.bayes.priors import InverseGamma, simplified
from gifam.inference.bayes.ridges import lowest_for_nan
from gifam.inference.bayes.surface import Surface
from gifam.inference.bayes.tails import Outpost

PROPOSALS = ("fitted", "paper")
_PILOT, _ROUNDS, _COMPONENTS = 4000, 10, 8
_FREEDOM = 5.0


class Student(NamedTuple):
    """One component of a proposal."""

    share: float
    centre: Floats
    root: Floats
    freedom: float = _FREEDOM

    def draw(self, rng: "np.random.Generator", count: int) -> Floats:
        radii = np.sqrt(self.freedom / rng.chisquare(self.freedom, (count, 1)))
        return self.centre + radii * rng.standard_normal((count, self.centre.size)) @ self.root.T

    def distances(self, u: Floats) -> Floats:
        """Squared, in its own metric."""
        return (((u - self.centre) @ np.linalg.inv(self.root).T) ** 2).sum(axis=1)

    def log_density(self, u: Floats) -> Floats:
        """Times its share."""
        d, freedom = self.centre.size, self.freedom
        constant = (
            math.lgamma((freedom + d) / 2) - math.lgamma(freedom / 2) - d / 2 * math.log(freedom * math.pi)
        )
        constant += math.log(self.share) - np.log(self.root.diagonal()).sum()
        return constant - (freedom + d) / 2 * np.log1p(self.distances(u) / freedom)


def sample(
    surface: Surface, outposts: list[Outpost], rng: "np.random.Generator", draws: int, proposal: str
) -> tuple[Draws, str]:
    """The weighted draws, and a doubt about them or nothing."""
    with np.errstate(all="ignore"):
        if not surface.walked:
            u, log_proposal = np.empty((draws, 0)), np.zeros(draws)
        elif proposal == "paper":
            u, log_proposal = _as_in_the_paper(surface, rng, draws)
        else:
            u, log_proposal = _draw(_fitted(surface, outposts, rng), rng, draws)
        heights, theta = surface.at(u)
        log_weights = normalised(lowest_for_nan(heights - log_proposal))
    if np.isnan(log_weights).any():
        raise InputError("No draw of the proposal fell where the posterior is above zero. Use method='mcmc'.")
    theta[log_weights == -np.inf] = theta[np.argmax(log_weights)]  # so that every target has a value
    for place, power, shape in surface.conjugates:
        # A gamma variate of one more degree times a power of a uniform one, which does not underflow.
        logs = np.log(rng.standard_gamma(shape + 1, draws) / shape) - rng.standard_exponential(draws) / shape
        theta[:, place] += logs / power
    size, doubt = effective_size(log_weights), ""
    if size < max(ENOUGH, 0.01 * draws):
        remedy = (
            "proposal='fitted'" if proposal == "paper" and surface.walked else "more draws, or method='mcmc'"
        )
        doubt = (
            f"Importance sampling has an effective sample size of {size:.1f} from {draws:,} draws, so its "
            f"estimates cannot be trusted. Use {remedy}."
        )
    return Draws(surface.layout, theta[None], log_weights[None], chained=False), doubt


def _as_in_the_paper(surface: Surface, rng: "np.random.Generator", draws: int) -> tuple[Floats, Floats]:
    """Bakoban and Abubaker draw lam from InverseGamma(a + 2n, b), whatever the values of the data."""
    layout, place = surface.layout, surface.walked[0]
    prior = simplified(layout.priors[layout.names[place]])
    plain = len(surface.walked) == 1 and layout.axes[place].high == math.inf
    if not (plain and isinstance(prior, InverseGamma) and prior.scale > 0):
        raise InputError(
            "The paper's proposal needs an InverseGamma prior with a scale above 0 on one parameter, and "
            "every other fixed or conjugate, as alpha is with a Gamma prior. Use proposal='fitted'."
        )
    shape = prior.shape + 2 * sum(sample.n - sample._tally["right-censored"] for sample in surface.samples)
    u = np.log(prior.scale / rng.standard_gamma(shape, draws))
    return u[:, None], -shape * u - prior.scale * np.exp(-u)


def _draw(mixture: list[Student], rng: "np.random.Generator", count: int) -> tuple[Floats, Floats]:
    """Draws and their log density. A twentieth come from a wide Cauchy, which keeps the weights bounded."""
    centre = sum(part.share * part.centre for part in mixture)
    scatter = sum(
        p.share * (p.root @ p.root.T + np.outer(p.centre - centre, p.centre - centre)) for p in mixture
    )
    guard = Student(0.05, np.asarray(centre), 1.5 * _root(np.asarray(scatter)), 1.0)
    parts = [*(part._replace(share=0.95 * part.share) for part in mixture), guard]
    counts = rng.multinomial(count, [part.share for part in parts])
    u = rng.permutation(np.vstack([part.draw(rng, n) for part, n in zip(parts, counts, strict=True)]))
    return u, np.logaddexp.reduce([part.log_density(u) for part in parts])


def _root(scatter: Floats) -> Floats:
    return np.linalg.cholesky(scatter + np.diag(1e-10 * scatter.diagonal() + 1e-300)).astype(np.float64)


def _fitted(surface: Surface, outposts: list[Outpost], rng: "np.random.Generator") -> list[Student]:
    """From the peak and the outposts, grow a mixture by weighted EM until a pilot's weights are even."""
    mixture = best = [Student(0.5 if outposts else 1.0, surface.mode, _root(surface.covariance))]
    mixture += [Student(0.5 / len(outposts), centre, np.diag(widths)) for centre, widths in outposts]
    density, record = surface.density(), 0.0
    for _ in range(_ROUNDS):
        u, log_proposal = _draw(mixture, rng, _PILOT)
        log_weights = normalised(lowest_for_nan(surface.at(u, density)[0] - log_proposal))
        size = effective_size(log_weights)
        if size > 0.7 * record:  # a later pilot has seen more of the tails, so it wins a near tie
            best, record = mixture, max(size, record)
        if not size < 0.7 * _PILOT:
            break
        if len(mixture) < _COMPONENTS + len(
            outposts
        ):  # a new component starts where the proposal falls shortest
            newcomer = Student(0.2, u[np.argmax(log_weights)], max(mixture, key=lambda part: part.share).root)
            mixture = [*(part._replace(share=0.8 * part.share) for part in mixture), newcomer]
        weights = np.exp(
            np.minimum(log_weights, np.sort(log_weights)[-30])
        )  # so that no one draw rules the fit
        for _ in range(5 if weights.sum() > 0 else 0):
            mixture = _em_step(mixture, u, weights / weights.sum())
    return best


def _em_step(mixture: list[Student], u: Floats, weights: Floats) -> list[Student]:
    logs = np.array([part.log_density(u) for part in mixture])
    updated = []
    for part, own in zip(mixture, weights * np.exp(logs - np.logaddexp.reduce(logs)), strict=True):
        if own.sum() > 2e-3:
            pull = own * (_FREEDOM + u.shape[1]) / (_FREEDOM + part.distances(u))
            centre = pull @ u / pull.sum()
            scatter = (pull * (u - centre).T) @ (u - centre) / own.sum()
            trust = 1 / (1 + u.shape[1] * (own**2).sum() / own.sum() ** 2)
            updated.append(
                Student(own.sum(), centre, _root(trust * scatter + (1 - trust) * part.root @ part.root.T))
            )
    total = sum(part.share for part in updated)
    return [part._replace(share=part.share / total) for part in updated]
