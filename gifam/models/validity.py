"""Whether given parameter values make a formula a distribution, for formulas where some do not."""

import numpy as np

from gifam.data.values import Flags, Floats
from gifam.models.model import Model

_OFFSETS = 1.4 ** np.arange(-130.0, 131.0)  # 38 decades


def is_distribution(model: Model, theta: Floats) -> Flags:
    """For each theta: f is real and F rises from 0 to 1, as far as a grid can tell."""
    if not model._facts.restricted:
        return np.ones(theta.shape[:-1], dtype=np.bool_)
    rows = theta.reshape(-1, theta.shape[-1])
    return np.array([_valid(model, row) for row in rows], dtype=np.bool_).reshape(theta.shape[:-1])


def _valid(model: Model, theta: Floats) -> bool:
    facts = model._facts
    x = np.concatenate([[1e-300], _OFFSETS, [1e300]])
    if facts.support == "real":
        x = np.concatenate([-x[::-1], x])
    elif facts.threshold is not None:
        x = x + theta[model.parameters.index(facts.threshold)]
    logpdf, logcdf, logsf = (model._evaluate(name, theta, x) for name in ("logpdf", "logcdf", "logsf"))
    broken = ~((logcdf < 1e-9) & (logsf < 1e-9)) | np.isnan(logpdf)
    # Past a point where a tail has all but vanished, a NaN is only an overflow.
    beyond = np.logical_or.accumulate(logsf < -150) | np.logical_or.accumulate(logcdf[::-1] < -150)[::-1]
    defective = logsf[-1] > -30 and abs(logsf[-1] - logsf[-2]) < 1e-9
    return not ((broken & ~beyond)[1:-1].any() or defective)
