"""The solver against an independent multi-start SciPy search, over the catalogue.

    python benchmarks/sweep.py [SAMPLES FOR EACH MODEL AND METHOD]

Each sample has n from 5 to 1,000 and parameters from 0.1 to 100. SciPy climbs the objective's values alone,
from the true parameters and from random starts.
"""

import itertools
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from scipy import optimize

import gifam
from gifam.data.layout import Table

METHODS = ("mle", "censored", "mps", "lse", "wlse")
SIZES = (5, 5, 8, 12, 20, 50, 200, 1000)
OUTCOMES = ("converged", "boundary", "failed", "searched", "beaten")


def criterion(model: gifam.Model, method: str, x: Any, failed: Any) -> Callable[[Any], float]:
    """What the method minimises, written from its definition on the per-point functions."""
    n, i = x.size, np.arange(1, x.size + 1)
    weights = (n + 1) ** 2 * (n + 2) / (i * (n + 1 - i)) if method == "wlse" else 1

    def loss(theta: Any) -> float:
        if method in ("mle", "censored"):
            total = -model._evaluate("logpdf", theta, x[failed]).sum()
            total -= model._evaluate("logsf", theta, x[~failed]).sum() if method == "censored" else 0
        elif method == "mps":
            logsf = np.concatenate([[0], model._evaluate("logsf", theta, x), [-np.inf]])
            total = -(logsf[:-1] + np.log(-np.expm1(np.diff(logsf)))).sum()
        else:
            total = np.sum(weights * (np.exp(model._evaluate("logcdf", theta, x)) - i / (n + 1)) ** 2)
        return float(total) if np.isfinite(total) else 1e300

    return loss


def is_interior_minimum(loss: Callable[[Any], float], theta: Any) -> bool:
    """The loss curves upward in every direction, and a Newton step would gain nothing."""
    steps = 1e-4 * np.eye(theta.size)
    gradient = np.array([loss(theta + a) - loss(theta - a) for a in steps]) / 2e-4
    corners = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
    hessian = (
        np.array(
            [[sum(s * t * loss(theta + s * a + t * b) for s, t in corners) for a in steps] for b in steps]
        )
        / 4e-8
    )
    curved = np.isfinite(hessian).all() and np.linalg.eigvalsh(hessian).min() > 1e-3
    return bool(curved and gradient @ np.linalg.solve(hessian, gradient) < 1e-6)


def trial(name: str, method: str, seed: int, search: bool) -> list[str]:
    """The outcomes of one sample."""
    model, rng = gifam.model(name), np.random.default_rng([seed, *name.encode()])
    truth = 10 ** rng.uniform(-1, 2, len(model.parameters))
    x = np.sort(model(dict(zip(model.parameters, truth, strict=True))).rvs(rng.choice(SIZES), rng))
    if not 1e-300 < x[0] < x[-1] < 1e300:
        return []
    limit = np.quantile(x, rng.uniform(0.3, 0.9)) if method == "censored" else np.inf
    x, failed = np.minimum(x, limit), x <= limit
    fit = gifam.fit(model, gifam.Sample.right_censored(x, failed), "mle" if method == "censored" else method)
    if not search or fit.status != "converged":
        return [fit.status]
    loss = criterion(model, method, x, failed)
    ours = loss(fit._theta)
    for spread in (0, 1, 1, 2, 2, 3):
        start = model._theta(truth) + spread * rng.normal(size=truth.size)
        found = optimize.minimize(loss, start, method="Nelder-Mead", options={"xatol": 1e-5, "fatol": 1e-8})
        if found.fun < ours - 1e-6 and is_interior_minimum(loss, found.x):
            print(f"beaten by {ours - found.fun:.2g}: {name}, {method}, seed {seed}", file=sys.stderr)
            return [fit.status, "searched", "beaten"]
    return [fit.status, "searched"]


def sweep(seeds: Iterable[int], searched: int) -> dict[int, Counter[str]]:
    """The counts of each outcome by number of parameters. Seeds below `searched` are checked with SciPy."""
    counts: dict[int, Counter[str]] = {1: Counter(), 2: Counter(), 3: Counter()}
    with warnings.catch_warnings(action="ignore"):
        for name, method, seed in itertools.product(gifam.list_models(), METHODS, seeds):
            counts[len(gifam.model(name).parameters)].update(trial(name, method, seed, seed < searched))
    return counts


if __name__ == "__main__":
    samples = int(sys.argv[1]) if sys.argv[1:] else 400
    totals = sweep(range(samples), samples // 20)
    rows = [(size, *(count[outcome] for outcome in OUTCOMES)) for size, count in totals.items()]
    print(Table(("parameters", *OUTCOMES), rows).render("markdown"))
