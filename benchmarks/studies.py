"""Monte Carlo studies on one thread: against fit_many, against SciPy's single fits, and their memory.

Run `python benchmarks/studies.py`, or name some of the parts: overhead, potdar, bi, memory.
"""

import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from timing import best_time, machine, scipy_fit_time

import gifam

_MEMORY = """
import sys, gifam
gifam.simulate("gied", {"alpha": 2, "lam": 0.5}, 20, int(sys.argv[1]), "mle", ["alpha", "lam", "R(2)"]).table
print(int(next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1]) / 1024)
"""


def table_of(*arguments: Any, **options: Any) -> Any:
    """A whole study, from its arguments to its DataFrame."""
    return gifam.simulate(*arguments, seed=1, threads=1, progress=False, **options).table


def overhead() -> None:
    """A study draws its samples and sums up its fits, while fit_many is handed its samples."""
    count = 100_000
    micro = 1e6 / count
    print(f"{count:,} replications; the parameters and R(2), with Wald and log intervals. Target: 2 at most.")
    print(f"{'model':13}{'n':>4}  method  fit_many us  study us  ratio")
    cases = [("gied", {"alpha": 2, "lam": 0.5}, n, "mle") for n in (20, 50, 200)]
    cases += [
        ("gied", {"alpha": 2, "lam": 0.5}, 50, "mps"),
        ("gird", {"alpha": 0.5, "lam": 1}, 50, "mle"),
        ("gihd", {"alpha": 1, "lam": 1}, 50, "mle"),
        ("weibull", {"shape": 2, "scale": 2}, 50, "mle"),
        ("gamma", {"shape": 2, "rate": 1}, 50, "mle"),
        ("lindley", {"beta": 1}, 50, "mle"),
        ("exponential", {"rate": 1}, 50, "mle"),
    ]
    for name, params, n, method in cases:
        samples = gifam.model(name)(params).rvs((count, n), rng=1)
        fits = best_time(partial(gifam.fit_many, name, samples, method, threads=1))
        study = best_time(
            partial(table_of, name, params, n, count, method, [*params, "R(2)"], ["wald", "log"])
        )
        print(f"{name:13}{n:4}  {method:6}{fits * micro:13.2f}{study * micro:10.2f}{study / fits:7.2f}")


def potdar() -> None:
    """Their five GIRD and four GIHD settings, at seven sizes."""
    sizes, both = [20, 30, 40, 50, 60, 80, 100], ["wald", "log"]
    square = {"alpha": [0.5, 1], "lam": [0.5, 1]}

    def study() -> None:
        table_of(
            "gird", [square, {"alpha": 1.5, "lam": 0.5}], sizes, 10_000, "mle", ["alpha", "lam", "R(2)"], both
        )
        table_of("gihd", square, sizes, 10_000, "mle", ["alpha", "lam", "R(1)"], both, [0.9, 0.95])

    against_scipy("Potdar and Shirke, 630,000 fits", best_time(study, 3), 300)


def bi() -> None:
    """25 cells of 1,000 replications, each with 300 bootstrap refits and a chain of 1,000 draws."""
    started = time.perf_counter()
    table_of(
        "inverse_weibull",
        {"alpha": 2, "theta1": [0.5, 1, 1.5, 2, 3], "theta2": 1},
        [(10, 10), (20, 15), (25, 25), (30, 40), (50, 50)],
        1000,
        ["mle", "amle", "bayes"],
        "R",
        ["wald", "mle boot-p", "mle boot-t", "hpd"],
        shared="alpha",
        priors={"alpha": gifam.Gamma(0, rate=1), "theta": gifam.InverseGamma(1e-4, scale=1e-4)},
        resamples=300,
        draws=1000,
    )
    against_scipy("Bi and Gui, 7.5 million refits and 25,000 chains", time.perf_counter() - started, 8000)


def against_scipy(title: str, seconds: float, target: int) -> None:
    fits = seconds / scipy_fit_time()
    print(f"{title}: {seconds:.2f} s, or {fits:,.0f} of SciPy's single fits. Target: {target:,} at most.")


def memory() -> None:
    """The peak of a whole process, on all processors."""
    for count in (10**6, 10**8):
        started = time.perf_counter()
        peak = float(subprocess.check_output([sys.executable, "-c", _MEMORY, str(count)]))
        print(f"{count:,} replications: {peak:.0f} MB (target: 500), {time.perf_counter() - started:.1f} s")


PARTS: dict[str, Callable[[], None]] = {part.__name__: part for part in (overhead, potdar, bi, memory)}

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= PARTS.keys():
        sys.exit(f"The parts are {', '.join(PARTS)}.")
    print(machine())
    for name in sys.argv[1:] or PARTS:
        print()
        PARTS[name]()
