"""The profile of a fit's objective in one parameter, for plots."""

from typing import Any

import numpy as np

from gifam.data.values import Floats
from gifam.inference.methods import columns_for, core_method, held_coordinates
from gifam.inference.optimum import optimise
from gifam.inference.result import Fit


def profile_curve(fit: Fit, name: str, values: Any) -> Floats:
    """The best objective with the parameter `name` held at each of `values`; NaN where there is none.

    The objective is the sum of log spacings for a fit by spacings, and otherwise the log-likelihood.
    """
    model, method = fit.model, "mps" if fit.method == "mps" else "mle"
    objective, columns = core_method(method, fit._ties), columns_for(method, fit.sample)
    index, values = model.parameters.index(model._name(name)), np.asarray(values, dtype=np.float64)
    held = held_coordinates(model, fit.fixed)
    assert held is not None
    with np.errstate(all="ignore"):
        places = (np.log(values) if model._logged[index] else values).ravel()
    heights, order = np.full(places.size, np.nan), np.argsort(places)
    order = order[np.isfinite(places[order])]
    below = places[order] < fit._theta[index]
    for side in (order[below][::-1], order[~below]):  # outwards, each from its neighbour's optimum
        start = fit._theta
        for i in side:
            held[index] = places[i]
            optimum = optimise(model, objective, columns, held, start)
            heights[i] = optimum.criterion
            start = optimum.theta if optimum.status == "converged" else start
    return heights.reshape(values.shape)
