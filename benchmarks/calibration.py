"""By simulation of the GIRD: the coverage of the pivot beside other intervals, and what Cox-Snell removes.

Run `python benchmarks/calibration.py [REPLICATIONS]`. The exit status is 1 if a target is missed.
"""

import sys
import warnings

import numpy as np
from scipy.interpolate import CubicSpline

import gifam

SHAPES = (0.5, 1.0, 3.0)
METHODS = ("wald", "log", "profile", "pivot")
TARGETS = ("lam", "alpha", "R(1)")


def coverage(replications: int) -> bool:
    print(
        f"Coverage of 95% intervals, {replications:,} replications, lam = 1. Target: the pivot within 0.01."
    )
    points = [{"alpha": alpha, "lam": 1} for alpha in SHAPES]
    table = gifam.simulate("gird", points, [10, 20], replications, "mle", TARGETS, METHODS, seed=1).table
    table = table[table["measure"] == "coverage"]
    cells = table.pivot(index=["n", "alpha", "target"], columns="interval", values="value")[list(METHODS)]
    print(cells.round(4).to_string())
    worst = (cells["pivot"] - 0.95).abs().max()
    print(
        f"The pivot is off by {worst:.4f} at most. Monte Carlo error: {(0.0475 / replications) ** 0.5:.4f}."
    )
    return bool(worst <= 0.01)


def bias(replications: int, n: int = 20) -> bool:
    """lam is a scale, so the correction depends on the estimate of alpha alone, and is interpolated in it."""
    print(f"\nBias of alpha at n = {n}, {replications:,} replications. Target: most of it removed.")
    print(f"{'alpha':>5}{'MLE':>9}{'corrected':>11}{'MC error':>10}{'removed':>9}{'MSE':>9}{'corrected':>11}")
    shares = []
    for alpha in SHAPES:
        samples = gifam.model("gird")(alpha=alpha, lam=1).rvs((replications, n), rng=1)
        estimates = gifam.fit_many("gird", samples).params["alpha"]
        logs = np.log(estimates)
        knots = np.unique([np.abs(logs - at).argmin() for at in np.linspace(logs.min(), logs.max(), 12)])
        knots = knots[np.argsort(logs[knots])]
        exact = [gifam.fit("gird", samples[row]).estimate("alpha", bias_corrected=True) for row in knots]
        corrected = estimates * CubicSpline(logs[knots], exact / estimates[knots])(logs)
        direct = gifam.fit("gird", samples[0]).estimate("alpha", bias_corrected=True)
        assert abs(corrected[0] / direct - 1) < 1e-4, "the interpolation is too coarse"
        before, after = estimates - alpha, corrected - alpha
        shares.append(1 - abs(after.mean() / before.mean()))
        print(
            f"{alpha:5}{before.mean():9.4f}{after.mean():11.4f}{after.std() / replications**0.5:10.4f}"
            f"{shares[-1]:9.0%}{np.mean(before**2):9.4f}{np.mean(after**2):11.4f}"
        )
    return min(shares) > 0.5


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "The (first-order )?bias")  # the most extreme samples count as they are
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 20_000
    sys.exit(not all([coverage(count), bias(10 * count)]))
