"""What each part of a fit costs, as ratios within one run.

python benchmarks/costs.py
"""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from timing import best_time, best_times, machine, scipy_gied  # isort: skip

import numpy as np

import gifam
from gifam.core.fitter import Fitter
from gifam.data.layout import Table
from gifam.inference.rows import RowFitter, Rows, Solutions

GIED = gifam.model("gied")
TRUTH = GIED(alpha=2, lam=0.5)
NEW_FORMULAS = ("1 - exp(-y**k)", "1 - (1 + y)*exp(-y)", "1 - (1 + b*y/(1 + b))*exp(-b*y)", "1 - (1 + y)**-a")

Row = tuple[str, str, str]


def batches() -> Iterator[Row]:
    samples = TRUTH.rvs((20_000, 50), rng=1)
    limits = np.quantile(samples, 0.7)
    censored, failed = np.minimum(samples, limits), samples <= limits

    many = TRUTH.rvs((400_000, 50), rng=2)
    works = {
        "plain": partial(gifam.fit_many, GIED, samples, threads=1),
        "spacings": partial(gifam.fit_many, GIED, samples, "mps", threads=1),
        "30% right-censored": partial(gifam.fit_many, GIED, censored, threads=1, failed=failed),
    }
    each = {label: seconds / len(samples) for label, seconds in best_times(works, 6).items()}
    plain = each.pop("plain")
    yield "maximum likelihood, GIED, n = 50", f"{plain * 1e6:.2f} µs", ""
    for label, seconds in each.items():
        yield label, f"{seconds * 1e6:.2f} µs", f"{seconds / plain:.1f}x the time of that"
    one, two = best_times(
        {str(t): partial(gifam.fit_many, GIED, many, threads=t) for t in (1, 2)}, 8
    ).values()
    yield "two threads, 400,000 samples", f"{two / len(many) * 1e6:.2f} µs", f"{one / two:.2f}x one thread"

    # The floor: the kernel alone, over data that are already in blocks in the cache.
    fitter, x, theta = Fitter(GIED._compiled, "mle"), samples[:5].ravel(), np.log([2, 0.5])
    few, more = best_times(
        {str(n): partial(fitter.jet, theta, x, None, None, None, n) for n in (1, 20_001)}
    ).values()
    bare = (more - few) / 20_000 / 5
    trained = RowFitter(GIED, "mle").trained(Rows(samples))
    out = Solutions.empty(len(samples), 2)
    passes = trained._abreast().fit_rows([Rows(samples)], None, trained.predictor, False, *out)
    made = f"a fit costs {plain / bare:.1f} of these, and makes {passes / len(samples):.2f}"
    yield "one bare vector pass over 50 values", f"{bare * 1e6:.3f} µs", made


def sizes() -> Iterator[Row]:
    batches = {f"{n:,}": TRUTH.rvs((4_000_000 // n, n), rng=3) for n in (20, 50, 1000, 40_000, 1_000_000)}
    seconds = best_times({n: partial(gifam.fit_many, GIED, x, threads=1) for n, x in batches.items()}, 6)
    for n, total in seconds.items():
        yield (
            f"each observation, n = {n}",
            f"{total / 4e-3:.1f} ns",
            f"{total / seconds['20']:.2f}x that at n = 20",
        )


def single_fits() -> Iterator[Row]:
    samples, family = TRUTH.rvs((20, 50), rng=4), scipy_gied()
    works = {
        "gifam": lambda: [gifam.fit(GIED, sample).se for sample in samples],
        "scipy.stats": lambda: [family.fit(sample, floc=0) for sample in samples],
    }
    peers = {name: seconds / len(samples) for name, seconds in best_times(works).items()}
    ours = peers.pop("gifam")
    yield "one gifam.fit call, with standard errors", f"{ours * 1e6:.0f} µs", ""
    peers |= {"lifelines": _lifelines(samples[0]), "surpyval": _surpyval(samples[0])}
    for name, seconds in peers.items():
        yield f"the same in {name}", f"{seconds * 1e3:.1f} ms", f"{seconds / ours:,.0f}x"


def _lifelines(x: Any) -> float:
    from autograd import numpy as anp
    from lifelines.fitters import ParametricUnivariateFitter

    class Gied(ParametricUnivariateFitter):
        _fitted_parameter_names = ("alpha_", "lam_")

        def _cumulative_hazard(self, params: Any, times: Any) -> Any:
            return -params[0] * anp.log(-anp.expm1(-1 / (params[1] * times)))

    assert np.isclose(Gied().fit(x).alpha_, gifam.fit(GIED, x).params["alpha"], rtol=1e-2)
    return best_time(lambda: Gied().fit(x), 3)


def _surpyval(x: Any) -> float:
    import surpyval
    from autograd import numpy as anp

    def cumulative_hazard(x: Any, *params: Any) -> Any:
        return -params[0] * anp.log(-anp.expm1(-1 / (params[1] * x)))

    family = surpyval.CustomDistribution(
        "GIED", cumulative_hazard, ["a", "lam"], ((0, None), (0, None)), (0, np.inf)
    )
    assert np.isclose(family.fit(x).params[0], gifam.fit(GIED, x).params["alpha"], rtol=1e-2)
    return best_time(lambda: family.fit(x), 3)


_LARGE = """
import sys, time, gifam
x = gifam.model("gied")(alpha=2, lam=0.5).rvs(1000, rng=1).repeat(int(sys.argv[1]) // 1000)
for piece in range(0, x.size, 10**5):
    x[piece : piece + 10**5] = gifam.model("gied")(alpha=2, lam=0.5).rvs(10**5, rng=piece)
def peak():
    return 1024 * int(next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1])
before, started = peak(), time.perf_counter()
assert gifam.fit("gied", x, sys.argv[2]).status == "converged"
print(time.perf_counter() - started, (peak() - before) / x.nbytes)
"""


def large_samples() -> Iterator[Row]:
    for method in ("mle", "mps"):
        for n in (10**6, 10**7):
            seconds, memory = map(
                float, subprocess.check_output([sys.executable, "-c", _LARGE, str(n), method]).split()
            )
            yield f"one sample of {n:,}, {method}", f"{seconds:.2f} s", f"extra memory {memory:.1f}x the data"


def start_up() -> Iterator[Row]:
    command = [str(Path(sys.executable).with_name("gifam")), "fit", "bearings"]

    def run(arguments: list[str], **environment: str) -> None:
        subprocess.run(arguments, check=True, capture_output=True, env=os.environ | environment)

    numpy = best_time(lambda: run([sys.executable, "-c", "import numpy"]), 15)
    ours = best_time(lambda: run([*command, "--model", "gird"]), 15)
    yield "`gifam fit bearings --model gird`", f"{ours:.2f} s", f"{ours / numpy:.1f}x `import numpy`"
    for formula in NEW_FORMULAS:
        with tempfile.TemporaryDirectory() as cache:
            started = time.perf_counter()
            run([*command, "--baseline", formula], GIFAM_CACHE_DIR=cache)
            yield f"the same, first use of `{formula}`", f"{time.perf_counter() - started:.1f} s", ""


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {part.__name__: part for part in (batches, sizes, single_fits, large_samples, start_up)}
    rows = [row for name in sys.argv[1:] or parts for row in parts[name]()]
    print(f"{machine()}\n\n{Table(('work', 'time', 'ratio'), rows).render()}")
