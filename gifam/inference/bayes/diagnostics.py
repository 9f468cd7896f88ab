"""R-hat and effective sample size, as defined by Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).

Each function takes draws of shape (chains, draws).
"""

import math

import numpy as np

from gifam.data.values import Floats


def _split(draws: Floats) -> Floats:
    half = draws.shape[1] // 2
    return np.vstack([draws[:, :half], draws[:, -half:]])


def _normal_scores(draws: Floats) -> Floats:
    from scipy.special import ndtri

    _, inverse, counts = np.unique(draws.ravel(), return_inverse=True, return_counts=True)
    ranks = np.cumsum(counts) - (counts - 1) / 2
    return ndtri((ranks - 0.375) / (draws.size + 0.25))[inverse].reshape(draws.shape)


def _variances(halves: Floats) -> tuple[float, float]:
    """Within the chains, and over all of them."""
    within, length = halves.var(axis=1, ddof=1).mean(), halves.shape[1]
    return within, within * (length - 1) / length + halves.mean(axis=1).var(ddof=1)


def rhat_and_ess(draws: Floats) -> tuple[float, float]:
    """The larger of the rank-normalised and the folded split R-hat, and the bulk effective sample size."""
    halves = _split(draws)
    scores, folded = _normal_scores(halves), _normal_scores(np.abs(halves - np.median(halves)))
    ratios = [
        overall / within if within > 0 else math.inf for within, overall in map(_variances, (scores, folded))
    ]
    return math.sqrt(max(ratios)), _effective_size(scores)


def ess_of_mean(draws: Floats) -> float:
    """The effective sample size for the mean of the draws as they are."""
    return _effective_size(_split(draws))


def _effective_size(halves: Floats) -> float:
    """With Geyer's initial monotone sequence of sums of neighbouring autocorrelations."""
    from scipy import fft

    length = halves.shape[1]
    within, overall = _variances(halves)
    if not within > 0:
        return float(len(halves))
    padded = fft.next_fast_len(2 * length, real=True)
    power = np.abs(fft.rfft(halves - halves.mean(axis=1, keepdims=True), padded)) ** 2
    correlations = 1 - (within - fft.irfft(power.mean(axis=0), padded)[:length] / length) / overall
    correlations[0] = 1
    pairs = correlations[: length // 2 * 2].reshape(-1, 2).sum(axis=1)
    positive = pairs[: int(np.argmin(np.append(pairs > 0, False)))]
    time = 2 * np.minimum.accumulate(positive).sum() - 1
    return float(halves.size / max(time, 1 / math.log10(halves.size)))
