"""Effective samples a second on one thread, beside emcee on the same posteriors.

Run `python benchmarks/sampling.py`.

gifam's time is that of the whole call: the search for the peak, the check that the posterior is proper, the
warm-up and the diagnostics. emcee's is that of its kept draws alone. It starts in equilibrium, evaluates half
its ensemble in one NumPy call, and gets the better of two moves. Where a parameter is conjugate it too
samples only the marginal of the others. The effective sample size of both is by emcee's own
estimate.
"""

import time
from collections.abc import Callable
from typing import Any

from timing import best_time, machine

# isort: split
import emcee
import numpy as np

import gifam
from gifam.inference.bayes.layout import lay_out
from gifam.inference.bayes.rows import sample_rows
from gifam.inference.rows import Rows

WALKERS, STEPS = 256, 1500
DRAWS = 50_000
AIR, BEARINGS = gifam.dataset("air_conditioning"), gifam.dataset("bearings")
FIBRES = [1 / gifam.dataset(name) + 0.5 for name in ("fibre_20mm", "fibre_10mm")]
BI_GUI = {"alpha": gifam.Gamma(0, rate=1), "theta": gifam.InverseGamma(1e-4, scale=1e-4)}
AIR_SQUARES, LOG_BEARINGS, LOG_FIBRES = AIR**-2.0, np.log(BEARINGS), [np.log(x) for x in FIBRES]


def gird(u: Any) -> Any:
    """log lam, with alpha integrated out."""
    squares = np.exp(-2 * u) * AIR_SQUARES
    total = np.log(-np.expm1(-squares)).sum(axis=1)
    prior = -3 * u[:, 0] - 0.1 * np.exp(-u[:, 0])
    return prior - 2 * AIR.size * u[:, 0] - squares.sum(axis=1) - total - (AIR.size + 2) * np.log(4 - total)


def fibres(u: Any) -> Any:
    """log alpha, with both thetas integrated out."""
    alpha = np.exp(u)
    value = -alpha[:, 0]
    for logs in LOG_FIBRES:
        scale = 1e-4 + np.exp(-alpha * logs).sum(axis=1)
        value += logs.size * u[:, 0] - alpha[:, 0] * logs.sum() - (logs.size + 1e-4) * np.log(scale)
    return value


def weibull(u: Any) -> Any:
    """log shape and log scale; nothing is conjugate."""
    shape, scale = np.exp(u).T
    z = shape[:, None] * (LOG_BEARINGS - u[:, 1:])
    return BEARINGS.size * u[:, 0] + (z - np.exp(z)).sum(axis=1) + 2 * u.sum(axis=1) - shape - 0.02 * scale


def effective_size(draws: Any) -> float:
    """The least over the parameters, of draws with the shape (parameters, chains, steps)."""
    return draws[0].size / emcee.autocorr.integrated_time(draws.T, tol=0).max()


def compare(title: str, run: Callable[..., Any], names: list[str], log_density: Callable[[Any], Any]) -> None:
    def ours() -> Any:
        return run(method="mcmc", rng=1, draws=DRAWS, threads=1)

    seconds, draws = best_time(ours, 3), np.log([ours().draws[name] for name in names])
    rate, best = effective_size(draws) / seconds, 0.0
    for move in (emcee.moves.StretchMove(), emcee.moves.DEMove()):
        sampler = emcee.EnsembleSampler(WALKERS, len(names), log_density, moves=move, vectorize=True)
        started = time.perf_counter()
        sampler.run_mcmc(draws[:, 0, :: DRAWS // WALKERS][:, :WALKERS].T, STEPS)
        seconds, theirs = time.perf_counter() - started, sampler.get_chain().T
        best = max(best, effective_size(theirs) / seconds)
        gap = np.abs(theirs.mean(axis=(1, 2)) - draws.mean(axis=(1, 2))) / draws.std(axis=(1, 2))
        assert gap.max() < 0.05, "the two posteriors differ"
    print(f"{title:42}{rate:12,.0f}{best:10,.0f}{rate / best:8.0f}x")


def main() -> None:
    print(f"{machine()}. Effective samples a second. Target: 20x.")
    print(f"{'posterior':42}{'gifam':>12}{'emcee':>10}{'ratio':>9}")
    priors = {"alpha": gifam.Gamma(2, rate=4), "lam": gifam.InverseGamma(3, scale=0.1)}
    compare("GIRD, air conditioning", lambda **o: gifam.posterior("gird", AIR, priors, **o), ["lam"], gird)
    fit = gifam.stress_strength("inverse_weibull", *FIBRES, shared="alpha")
    compare(
        "inverse Weibull, two samples of fibres", lambda **o: fit.posterior(BI_GUI, **o), ["alpha"], fibres
    )
    both = {"shape": gifam.Gamma(2, rate=1), "scale": gifam.Gamma(2, rate=0.02)}
    compare(
        "Weibull, bearings", lambda **o: gifam.posterior("weibull", BEARINGS, both, **o), [*both], weibull
    )

    model = gifam.model("inverse_weibull")
    layout = lay_out([model] * 2, BI_GUI, names=["alpha", "theta1", "theta2"], places=[[0, 1], [0, 2]])
    rows = [Rows(model(alpha=2, theta=theta).rvs((500, 30), rng=theta)) for theta in (1, 2)]
    seconds = best_time(lambda: sample_rows(layout, rows, np.random.PCG64(1)), 3)
    print(f"A chain of 1,000 draws on two samples of 30 takes {seconds / 500 * 1e3:.2f} ms in a batch.")


if __name__ == "__main__":
    main()
