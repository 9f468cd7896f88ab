"""Profile limits for many samples at once, by Newton's method on the equations of a limit.

At a limit the objective has dropped by z**2/2 and its gradient is a multiple of the target's (Venzon and
Moolgavkar). A row that does not plainly reach such a point is walked like a single fit.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gifam.data.sample import Sample
from gifam.data.values import Floats
from gifam.inference.estimator import Estimation, Estimator
from gifam.inference.intervals.curvature import with_hessian
from gifam.inference.intervals.normal import critical_value, delta_se
from gifam.inference.intervals.profile import Profile
from gifam.inference.rows import Rows, Solutions
from gifam.models.model import unpack
from gifam.models.targets import Target


def profile_rows(
    estimator: Estimator,
    rows: tuple[Rows, ...],
    fits: Solutions,
    targets: Sequence[Target],
    levels: Sequence[float],
) -> Floats:
    """Limits of shape (targets, levels, 2, rows) for "mle" or "mps"; NaN where there is no maximum."""
    rows = rows if estimator.method == "mle" else tuple(part.ordered() for part in rows)
    out = np.full((len(targets), len(levels), 2, len(fits.theta)), np.nan)
    plain = not estimator.thresholds and not any(model._facts.restricted for model in estimator.models)
    if plain and fits.converged.any():
        for i, j, side in np.ndindex(out.shape[:3]):
            with np.errstate(all="ignore"):
                links = _newton(estimator, rows, fits, targets[i], (2 * side - 1) * critical_value(levels[j]))
            out[i, j, side] = targets[i].unlinked(links)
    for row in np.flatnonzero(np.isnan(out).any(axis=(0, 1, 2)) & ~fits.failed).tolist():
        columns = tuple(part.columns(row) for part in rows)
        optimum = estimator.optimise(columns, estimator.held, fits.theta[row])
        if np.isfinite(optimum.criterion) and all(part[0].min() > 0 for part in columns):
            profile = Profile(
                Estimation(estimator, tuple(Sample(*part) for part in columns), optimum), quiet=True
            )
            for i, j in np.argwhere(np.isnan(out[..., row]).any(axis=2)):
                out[i, j, :, row] = profile.limits(targets[i], levels[j])
    return out


def _picked(rows: tuple[Rows, ...], active: Any) -> tuple[Rows, ...]:
    return tuple(
        Rows(x[active], None if failed is None else failed[active], removals) for x, failed, removals in rows
    )


def _newton(
    estimator: Estimator, rows: tuple[Rows, ...], fits: Solutions, target: Target, z: float
) -> Floats:
    """The target's link at the limit on the side of the sign of z; NaN where that was not reached."""
    free, links = estimator.free, np.full(len(fits.theta), np.nan)
    active, k = np.flatnonzero(fits.converged), len(free)
    theta, covariance = fits.theta[active], fits.covariance[active]
    goal = estimator.jets_of_rows(_picked(rows, active), theta)[0] - z * z / 2
    gradient = target.linked(theta)[1]
    errors, scales = delta_se(gradient, covariance), np.sqrt(covariance.diagonal(0, 1, 2))
    theta = theta + z * np.einsum("rij,rj->ri", covariance, gradient) / errors[:, None]
    multiplier = np.full(active.size, -z)
    for _ in range(25):
        # Everything is measured in standard errors, so that one tolerance serves.
        height, score, hessian = unpack(estimator.jets_of_rows(_picked(rows, active), theta), theta.shape[1])
        link, rates, bends = with_hessian(target.linked, theta, 1e-4 * scales)
        score, rates = (score.T * scales)[:, free], (rates * scales / errors[:, None])[:, free]
        curvature = (
            (hessian.T - (multiplier / errors)[:, None, None] * bends) * scales[:, None] * scales[..., None]
        )
        system = np.zeros((active.size, k + 1, k + 1))
        system[:, :k, :k], system[:, :k, k], system[:, k, :k] = curvature[:, free][:, :, free], -rates, score
        residual = np.column_stack([multiplier[:, None] * rates - score, goal - height])
        usable = np.isfinite(residual).all(axis=1) & (np.abs(np.linalg.det(system)) > 1e-200)
        usable &= np.isfinite(system).all(axis=(1, 2))
        system[~usable] = np.eye(k + 1)
        step = np.linalg.solve(system, residual[..., None])[..., 0]
        length = np.abs(step[:, :k]).max(axis=1)
        near = usable & (length < 1e-5)
        # It must be a maximum along the level set of the target, and on the right side.
        across = 1e4 * rates[near, :, None] * rates[near, None, :] - system[near, :k, :k]
        good = (np.linalg.eigvalsh(across)[:, 0] > 0) & (multiplier[near] * z < 0)
        links[active[near][good]] = (link + errors * (rates * step[:, :k]).sum(axis=1))[near][good]
        step /= np.maximum(length, 1)[:, None]
        theta[:, free] += step[:, :k] * scales[:, free]
        going = usable & ~near
        active, theta, goal, errors, scales = (a[going] for a in (active, theta, goal, errors, scales))
        multiplier = (multiplier + step[:, k])[going]
        if not active.size:
            break
    return links
