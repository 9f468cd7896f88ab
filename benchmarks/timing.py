"""What the benchmarks share: one thread for every library, timing, and SciPy's single fit as a yardstick.

Import this module before NumPy.
"""

import os

for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"):
    os.environ[_variable] = "1"
os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"
if os.environ.get("GIFAM_ISA") == "avx2":  # hold the peers to the same instructions
    os.environ["XLA_FLAGS"] = "--xla_cpu_max_isa=AVX2 " + os.environ["XLA_FLAGS"]
    os.environ["NPY_DISABLE_CPU_FEATURES"] = "X86_V4 AVX512_ICL AVX512_SPR"
    os.environ |= {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "", "OPENBLAS_CORETYPE": "Haswell"}

import platform  # noqa: E402
import time  # noqa: E402
from collections.abc import Callable  # noqa: E402
from pathlib import Path  # noqa: E402
from typing import Any  # noqa: E402

import numpy as np  # noqa: E402

import gifam  # noqa: E402
from gifam.core.isa import instruction_set  # noqa: E402


def best_time(work: Callable[[], Any], repeats: int = 5) -> float:
    """The least of several wall times in seconds, after one run that is not timed."""
    work()
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def best_times(works: dict[str, Callable[[], Any]], seconds: float = 3) -> dict[str, float]:
    """The least time of each, taking turns for about `seconds`, so that a busy spell slows all alike."""
    best = {name: best_time(work, 1) for name, work in works.items()}
    turn, deadline = max(best.values()), time.perf_counter() + seconds
    while time.perf_counter() < deadline:
        for name, work in works.items():
            best[name] = min(best[name], best_time(work, max(1, int(turn / best[name] / 2))))
    return best


def scipy_gied() -> Any:
    """The GIED as a SciPy user would declare it."""
    from scipy import stats

    class Gied(stats.rv_continuous):
        def _logpdf(self, x: Any, alpha: Any) -> Any:
            return np.log(alpha) - 2 * np.log(x) - 1 / x + (alpha - 1) * np.log(-np.expm1(-1 / x))

        def _pdf(self, x: Any, alpha: Any) -> Any:
            return np.exp(self._logpdf(x, alpha))

        def _fitstart(self, data: Any, args: Any = None) -> tuple[float, float, float]:
            return 1.0, 0.0, float(1 / np.mean(1 / data))

    return Gied(a=0)


def scipy_fit_time() -> float:
    """The seconds that `scipy.stats` takes to fit the GIED to one sample of 50 values."""
    family, samples = scipy_gied(), gifam.model("gied")(alpha=2, lam=0.5).rvs((20, 50), rng=1)
    return best_time(lambda: [family.fit(sample, floc=0) for sample in samples], 3) / len(samples)


def machine() -> str:
    """The processor, and the instruction set that gifam chose."""
    info = Path("/proc/cpuinfo")
    names = [line for line in info.read_text().splitlines() if "model name" in line] if info.exists() else []
    return f"{names[0].partition(':')[2].strip() if names else platform.processor()}, {instruction_set()}"
