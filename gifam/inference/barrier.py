"""A barrier for a formula that is a distribution only for some values of its parameters.

Where the valid values end at an edge that depends on several parameters, Newton's method stalls against it.
At such an edge the density falls to zero somewhere. So a few light observations, spread from far below the
data to far above, are a logarithmic barrier: the solver slides along it, and it is then made ever lighter.
"""

import numpy as np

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
