"""Bootstrap intervals on one thread, in units of SciPy's single fit of the GIED to 50 values.

Run `python benchmarks/bootstrap.py`.
"""

from functools import partial

from timing import best_time, machine, scipy_fit_time

import gifam

RESAMPLES = 10_000


def main() -> None:
    yardstick, gied = scipy_fit_time(), gifam.model("gied")
    x, y = gied(alpha=2, lam=0.5).rvs(50, rng=1), gied(alpha=3, lam=0.5).rvs(50, rng=2)
    fit, limit = gifam.fit(gied, x), float(gied(alpha=2, lam=0.5).ppf(0.7))
    cases = [
        ("complete", fit, "alpha", "boot-p"),
        ("complete", fit, "alpha", "boot-t"),
        ("complete", fit, "R(2)", "boot-t"),
        ("complete", fit, "mean", "boot-p"),
        ("Type-I", gifam.fit(gied, gifam.Sample.type1(x[x < limit], 50, limit)), "alpha", "boot-t"),
        ("by spacings", gifam.fit(gied, x, "mps"), "alpha", "boot-t"),
        ("two samples", gifam.stress_strength(gied, x, y, "lam"), "R", "boot-t"),
    ]
    print(f"{machine()}. SciPy's single fit takes {yardstick * 1e3:.1f} ms.")
    print(f"{RESAMPLES:,} resamples of a GIED fit to 50 values. Target: 10 of SciPy's fits at most.")
    print(f"{'sample':13}{'target':8}{'method':8}{'ms':>8}  SciPy fits")
    for label, result, target, method in cases:
        work = partial(result.interval, target, method=method, rng=1, resamples=RESAMPLES, threads=1)
        seconds = best_time(work, 3)
        print(f"{label:13}{target:8}{method:8}{seconds * 1e3:8.1f}{seconds / yardstick:12.1f}")


if __name__ == "__main__":
    main()
