"""A target's Hessian, from central differences of its generated gradient."""

from collections.abc import Callable

import numpy as np

from gifam.data.values import Floats
from gifam.models.targets import Jet


def with_hessian(jet: Callable[[Floats], Jet], theta: Floats, steps: Floats) -> tuple[Floats, Floats, Floats]:
    """The value, gradient and Hessian at theta (..., k). A step of 0 holds a coordinate."""
    size = theta.shape[-1]
    pattern = np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
    values, gradients = jet(theta[..., None, :] + pattern * steps[..., None, :])
    moving = steps != 0
    with np.errstate(all="ignore"):
        rates = (gradients[..., 1 : 1 + size, :] - gradients[..., 1 + size :, :]) / (4 * steps[..., None])
        hessian = np.where(moving[..., None] & moving[..., None, :], rates + rates.swapaxes(-1, -2), 0.0)
    return values[..., 0], np.where(moving, gradients[..., 0, :], 0.0), hessian
