"""A barrier for a formula that is a distribution only for some values of its parameters.

Where the valid values end at an edge that depends on several parameters, Newton's method stalls against it.
At such an edge the density falls to zero somewhere. So a few light observations, spread from far below the
data to far above, are a logarithmic barrier: the solver slides along it, and it is then made ever lighter.
"""

from collections.abc import Callable

import numpy as np

from gifam.data.values import Floats
from gifam.inference.methods import Columns

HEAVIEST, LIGHTEST = 1e-2, 2e-6  # the log-likelihood ends about six times the weight below its top
_POINTS = 12


def with_barrier(columns: Columns, weight: float) -> Columns:
    """The sample and the light observations."""
    lower, upper, counts, entry = columns
    times = lower if upper is None else np.concatenate([lower, upper])
    times = times[(times > 0) & (times < np.inf)]
    points = np.geomspace(max(times.min() * 1e-9, 1e-300), min(times.max(), 1e300) * 30, _POINTS)
    weights = weight * np.minimum(1, times.max() / points)  # log f may fall in proportion to x
    return (
        np.append(lower, points),
        None if upper is None else np.append(upper, points),
        np.append(np.ones(lower.size) if counts is None else counts, weights),
        None if entry is None else np.append(entry, np.zeros(_POINTS)),
    )


def up_to_the_edge(loglik: Callable[[Floats], float], theta: Floats, gradient: Floats) -> Floats:
    """The point nearly on the edge, straight uphill from where a barrier held the solver back.

    There the gradient is normal to the edge, so this regains, to first order, what the barrier cost.
    That matters on a ridge, where the valid values narrow until a lighter barrier defeats the solver.
    """
    best, height = theta, loglik(theta)
    stride = gradient / max(np.abs(gradient).max(), 1e-300)
    for _ in range(50):
        stride = stride / 2
        if (reached := loglik(best + stride)) > height:
            best, height = best + stride, reached
    inside = theta + 0.99 * (best - theta)  # so that rounding the estimates does not cross it
    return inside if loglik(inside) > loglik(theta) else theta
