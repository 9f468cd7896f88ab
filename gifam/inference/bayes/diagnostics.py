"""R-hat and effective sample size, as defined by Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).

Draws have the shape (chains, draws).
"""

import math
from typing import Any

import numpy as np

from gifam.data.values import Floats


def _split(draws: Floats) -> Floats:
    half = draws.shape[1] // 2
    return np.vstack([draws[:, :half], draws[:, -half:]])


def _scores_by_rank(count: int) -> Floats:
    """For the ranks 1, 1.5, 2, ... of `count` values."""
    from scipy.special import ndtri

    lower = ndtri((np.arange(count) / 2 + 0.625) / (count + 0.25))
    return np.concatenate([lower, -lower[-2::-1]])


def _normal_scores(ordered: Floats, order: Any, by_rank: Floats) -> Floats:
    """Of values in increasing order, put back in their places. Ties share their mean rank."""
    edges = np.flatnonzero(np.concatenate([[True], ordered[1:] != ordered[:-1], [True]]))
    scores = np.empty(ordered.size)
    scores[order] = np.repeat(by_rank[edges[:-1] + edges[1:] - 1], np.diff(edges))
    return scores


def _variances(halves: Floats) -> tuple[float, float]:
    """Within the chains, and over all of them."""
    within, length = halves.var(axis=1, ddof=1).mean(), halves.shape[1]
    return within, within * (length - 1) / length + halves.mean(axis=1).var(ddof=1)


def rhat_and_ess(draws: Floats) -> tuple[float, float]:
    """The larger of the rank-normalised and the folded split R-hat, and the bulk effective sample size."""
    halves = _split(draws)
    order = np.argsort(halves, axis=None)
    ordered = halves.ravel()[order]
    distances = np.abs(ordered - ordered[ordered.size // 2 - 1 :][:2].mean())
    outwards = np.argsort(distances, kind="stable")  # two sorted runs, which this only has to merge
    by_rank = _scores_by_rank(ordered.size)
    scores = _normal_scores(ordered, order, by_rank).reshape(halves.shape)
    folded = _normal_scores(distances[outwards], order[outwards], by_rank).reshape(halves.shape)
    ratios = [
        overall / within if within > 0 else math.inf for within, overall in map(_variances, (scores, folded))
    ]
    return math.sqrt(max(ratios)), _chains_size(scores)


def effective_size(log_weights: Floats) -> float:
    """Kish's, of independent draws whose weights sum to 1."""
    return float(1 / np.exp(2 * log_weights).sum())


def ess_of_mean(draws: Floats) -> float:
    """The effective sample size for the mean of the draws as they are."""
    return _chains_size(_split(draws))


def _chains_size(halves: Floats) -> float:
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
