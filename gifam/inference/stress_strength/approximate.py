"""Bi and Gui's explicit approximation to the MLE, for two inverse Weibull samples with one shape."""

import numpy as np

from gifam.data.values import Floats


def approximate_mle(strengths: Floats, stresses: Floats) -> Floats:
    """The logarithms of alpha, theta1 and theta2, for complete samples that are the rows of two arrays.

    -log x has an extreme-value distribution. Its score equations are made linear about the expected order
    statistics, and then its scale, 1/alpha, is the positive root of a quadratic.
    """
    centres, offsets, linear, constant = [], [], 0.0, 0.0
    for times in (strengths, stresses):
        n, values = times.shape[1], np.sort(-np.log(times), axis=1)
        slopes = -np.log1p(-np.arange(1, n + 1) / (n + 1))
        intercepts = 1 - slopes + slopes * np.log(slopes)
        centres.append(values @ slopes / slopes.sum())
        offsets.append(intercepts.sum() / slopes.sum())
        values -= centres[-1][:, None]
        linear, constant = linear + values @ intercepts, constant + values**2 @ slopes
    total = strengths.shape[1] + stresses.shape[1]
    with np.errstate(all="ignore"):
        alpha = (linear + np.sqrt(linear**2 + 4 * total * constant)) / (2 * constant)
        alpha = np.where(constant > 1e-26 * total, alpha, np.nan)  # both samples are constant
        return np.column_stack(
            [np.log(alpha), *(c * alpha - o for c, o in zip(centres, offsets, strict=True))]
        )
