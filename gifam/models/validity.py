"""Whether given parameter values make a formula a distribution, for formulas where some do not."""

import numpy as np

from gifam.core.validity import mark_distributions
from gifam.data.values import Flags, Floats
from gifam.models.model import Model


def is_distribution(model: Model, theta: Floats) -> Flags:
    """For each theta: f is real and F rises from 0 to 1, as far as a grid can tell."""
    marks = np.ones(theta.shape[:-1], dtype=np.int8)
    if model._facts.restricted:
        mark_distributions(model._compiled, np.ascontiguousarray(theta), marks.reshape(-1))
    return marks.astype(np.bool_)
