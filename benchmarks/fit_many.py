"""`fit_many` with standard errors against hand-derived NumPy, Numba and JAX, on one thread.

python benchmarks/fit_many.py [CASE ...]
"""

import os
import sys
import warnings
from functools import partial
from typing import Any, NamedTuple

from timing import best_times, machine, scipy_fit_time, scipy_gied  # isort: skip

import numpy as np
from peers import FITTERS, PEERS

import gifam
from gifam.data.layout import Table

SAMPLES = 20_000


class Case(NamedTuple):
    """`searched` are the parameters that the peers iterate on; `profiled` is p**power in their terms."""

    model: Any
    truth: dict[str, float]
    n: int = 50
    searched: tuple[str, ...] = ("lam",)
    profiled: str = "alpha"
    power: int = 1


def cases() -> dict[str, Case]:
    usual = {"alpha": 2.0, "lam": 0.5}
    return {
        "gied": Case("gied", usual),
        "gird": Case("gird", usual, n=20),
        "lindley baseline": Case(gifam.inverted("1 - (1 + y/2)*exp(-y)"), usual),
        "gihd": Case("gihd", usual),
        "inverse_weibull": Case("inverse_weibull", {"alpha": 2.0, "theta": 0.5}, 50, ("alpha",), "theta", -1),
        "weibull baseline": Case(gifam.inverted("1 - exp(-y**k)"), {**usual, "k": 1.5}, 100, ("lam", "k")),
    }


def measure(name: str, case: Case) -> tuple[Any, ...]:
    model = gifam.model(case.model) if isinstance(case.model, str) else case.model
    samples = model(**case.truth).rvs((SAMPLES, case.n), rng=1)
    batch = gifam.fit_many(model, samples, threads=1)
    names = case.profiled, case.searched[0]
    ours = np.column_stack(
        [
            batch.params[names[0]] ** case.power,
            batch.params[names[1]],
            *(batch.se[n] / batch.params[n] for n in names),
        ]
    )
    works = {"gifam": partial(gifam.fit_many, model, samples, threads=1)}
    for library, build in FITTERS.items():
        fitter = build(PEERS[name], tuple(case.truth[parameter] for parameter in case.searched))
        theirs = fitter(samples)
        both = batch.converged & np.isfinite(theirs).all(axis=1)
        agree = np.isclose(theirs[both], ours[both], rtol=1e-4).all(axis=1)
        assert both.mean() > 0.95, f"{library} converged on {both.mean():.1%} of the samples of {name}"
        assert agree.mean() > 0.999, f"{library} disagrees on {1 - agree.mean():.2%} of the samples of {name}"
        works[library] = partial(fitter, samples)
    if name == "gied":
        alpha, _, scale = scipy_gied().fit(samples[0], floc=0)
        assert np.allclose([alpha, 1 / scale], ours[0, :2], rtol=1e-3), "scipy.stats disagrees"
    micro = [1e6 * time / SAMPLES for time in best_times(works, 12).values()]
    return name, case.n, *micro, min(micro[1:]) / micro[0]


def main() -> None:
    warnings.simplefilter("ignore")  # a few samples of the three-parameter model lie on a boundary
    if hasattr(os, "sched_setaffinity"):  # JAX has no dependable switch for one thread
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    rows = [measure(name, case) for name, case in cases().items() if name in sys.argv[1:] or not sys.argv[1:]]
    print(f"{machine()}; microseconds a fit, over {SAMPLES} samples\n")
    print(Table(("model", "n", "gifam", *FITTERS, "fastest peer / gifam"), rows, 3).render("markdown"))
    print(f"\nscipy.stats, GIED, n = 50: {1e6 * scipy_fit_time():.0f} microseconds a fit")


if __name__ == "__main__":
    main()
