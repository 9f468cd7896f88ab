"""The vector functions against mpmath, for every instruction set that this machine can run."""

import math
import subprocess
import sys

import mpmath
import numpy as np
import pytest

import gifam
from gifam.core.elementwise import exp
from gifam.core.fitter import Fitter
from gifam.core.isa import supported, vectorised
from gifam.models import compiler
from gifam.models.declare import built_in_kernel

INF, NAN = math.inf, math.nan
RNG = np.random.default_rng(1)
POSITIVE = np.concatenate(
    [10 ** RNG.uniform(-307, 308, 300), RNG.uniform(0, 3, 400), 1 + RNG.normal(0, 1e-6, 50)]
)
MODERATE = np.concatenate([10 ** RNG.uniform(-300, 0, 100), RNG.uniform(0, 2, 300), RNG.uniform(0, 700, 300)])
SIGNED = np.concatenate([MODERATE, -MODERATE])


@pytest.fixture(params=supported())
def functions(request):
    return vectorised("gifam.core.lanes", request.param).elementary


@pytest.mark.parametrize(
    ("name", "points", "truth", "ulps"),
    [
        ("exp", SIGNED, mpmath.exp, 1.5),
        ("expm1", SIGNED, mpmath.expm1, 2.5),
        ("decay", MODERATE, lambda u: mpmath.exp(-u), 1.5),
        ("rise", MODERATE, lambda u: -mpmath.expm1(-u), 2),
        ("rise_slope", MODERATE[MODERATE > 1e-280], lambda u: u / mpmath.expm1(u), 4),
        ("log", POSITIVE, mpmath.log, 1.5),
        ("log1p", np.concatenate([POSITIVE, -MODERATE[MODERATE < 1]]), mpmath.log1p, 2.5),
        ("log1p_gap", MODERATE[MODERATE > 1e-100], lambda z: z - mpmath.log1p(z), 20),
        ("log_rise", MODERATE, lambda u: mpmath.log(-mpmath.expm1(-u)), 3),
        ("softplus", POSITIVE, mpmath.log1p, 2.5),
        ("share", MODERATE, lambda u: u / (1 + u), 3),
        ("log_add_exp", SIGNED, lambda a: mpmath.log(mpmath.exp(a) + mpmath.e), 3),
    ],
)
def test_elementary_functions_are_within_a_few_units_in_the_last_place(functions, name, points, truth, ulps):
    with mpmath.workdps(330):
        for point in points.tolist():
            true = truth(mpmath.mpf(point))
            assert abs(functions(point)[name] - true) <= ulps * math.ulp(float(true)), point


@pytest.mark.parametrize(
    ("name", "point", "expected"),
    [
        *[
            ("exp", a, b)
            for a, b in [(0, 1), (5e-324, 1), (INF, INF), (-INF, 0), (NAN, NAN), (710, INF), (-746, 0)]
        ],
        *[("exp", a, math.exp(a)) for a in (-745.0, -740.0, -720.5)],
        *[("expm1", a, b) for a, b in [(0, 0), (5e-324, 5e-324), (INF, INF), (-INF, -1), (NAN, NAN)]],
        *[
            ("log", a, b)
            for a, b in [(0, -INF), (-0.0, -INF), (1, 0), (INF, INF), (-1, NAN), (-INF, NAN), (NAN, NAN)]
        ],
        *[("log", a, math.log(a)) for a in (5e-324, 1e-310, 2.2250738585072014e-308, 1.7976931348623157e308)],
        *[
            ("log1p", a, b)
            for a, b in [(0, 0), (5e-324, 5e-324), (-1, -INF), (-2, NAN), (INF, INF), (NAN, NAN)]
        ],
        *[("rise_slope", a, b) for a, b in [(0, 1), (5e-324, 1), (INF, 0), (NAN, NAN)]],
        *[("log_rise", a, b) for a, b in [(0, -INF), (INF, 0), (NAN, NAN)]],
        *[("softplus", a, b) for a, b in [(0, 0), (INF, INF), (NAN, NAN)]],
        *[("log_add_exp", a, b) for a, b in [(-INF, 1), (INF, INF), (NAN, NAN)]],
    ],
)
def test_zero_subnormals_infinities_and_nan(functions, name, point, expected):
    assert functions(point)[name] == pytest.approx(expected, rel=3e-16, abs=0, nan_ok=True)


def test_special_functions(functions):
    with mpmath.workdps(40):
        for a in (1e-8, 0.3, 1.0, 7.5, 11.9, 400.0, 1e9):
            assert functions(a)["digamma"] == pytest.approx(float(mpmath.psi(0, a)), rel=1e-14)
            assert functions(a)["trigamma"] == pytest.approx(float(mpmath.psi(1, a)), rel=1e-14)
        for z in (-1e4, -36.0, -34.0, -3.0, 0.0, 2.0, 8.0):
            assert functions(z)["log_normal_cdf"] == pytest.approx(
                float(mpmath.log(mpmath.ncdf(z))), rel=1e-13
            )


@pytest.mark.parametrize("shape", [0.01, 0.5, 1.0, 3.0, 40.0, 1900.0, 2500.0])
def test_incomplete_gamma_and_its_derivatives_in_the_shape(shape):
    functions = vectorised("gifam.core.lanes").elementary
    for z in (1e-6, shape / 2, shape + 0.99, shape + 1.01, shape + 4 * shape**0.5 + 3, 2 * shape + 60):
        for upper, limits in enumerate(((0, z), (z, mpmath.inf))):
            with mpmath.workdps(50):
                truth = mpmath.diffs(
                    lambda a, ends=limits: mpmath.log(mpmath.gammainc(a, *ends, regularized=True)), shape, 2
                )
                scales = np.array([1, shape, shape**2])
                expected = np.array([float(value) for value in truth]) * scales
            assert functions(z, shape)["log_gamma_tail"][upper] * scales == pytest.approx(
                expected, rel=1e-10, abs=1e-10
            )


@pytest.mark.parametrize("name", gifam.list_models())
def test_every_instruction_set_gives_the_same_jets(name):
    model = gifam.model(name)
    theta = model._theta(np.array([1.7, 0.6, 2.2][: len(model.parameters)]))
    x = np.sort(model._quantiles(theta, np.random.default_rng(2).standard_exponential(301)))
    for method in ("mle", "mps", "wlse"):
        first, *others = (
            Fitter(built_in_kernel(name, isa), method).jet(theta, x, None, None, None) for isa in supported()
        )
        for other in others:
            assert other == pytest.approx(first, rel=1e-9, abs=1e-8)
        assert np.isfinite(first).all()


def test_the_exponential_of_a_long_array_is_numpys():
    logs = np.concatenate([SIGNED, [INF, -INF, NAN, 710, -746, 0]])[:-1].reshape(-1, 5)[:, ::2]
    before = logs.copy()
    with np.errstate(over="ignore"):
        assert exp(logs) == pytest.approx(np.exp(logs), rel=5e-16, abs=0, nan_ok=True)
    assert np.array_equal(logs, before, equal_nan=True)


def test_eight_lanes_give_the_same_numbers_on_any_processor(tmp_path):
    """AVX-512 differs only in the vector's width, which the compiler can also make from narrower ones."""
    source = tmp_path / "wide.c"
    source.write_text(
        """#include <stdio.h>
        #include "gifam/core/vector.h"
        int main(void) {
            double x[8] = {0.1, 0.7, 1.3, 2.9, 4.0, 11.0, 40.0, 0.002}, out[8];
            Product product = v_empty_product();
            static Kept kept;
            v_begin_decay(&kept, 504, v_load(x)); /* the last vector of the largest block */
            v_finish_decay(&kept, 512);
            v_times_rise(&product, v_kept_decay(&kept, 504), v_splat(1));
            v_store(out, v_log(v_exp(v_load_some(x, 5))));
            printf("%.17g %.17g %.17g %.17g", v_lane_sum(v_log_product(&product)),
                   v_lane_sum(v_log1p(v_load(x))), out[3], out[7]);
        }"""
    )
    program = [
        compiler.require()[0],
        "-O1",
        "-w",
        "-DGIFAM_LANES=8",
        f"-I{compiler.ROOT}",
        source,
        "-lm",
        "-o",
    ]
    subprocess.run([*program, tmp_path / "wide"], check=True)
    printed = subprocess.run([tmp_path / "wide"], capture_output=True, text=True, check=True).stdout.split()
    x = np.array([0.1, 0.7, 1.3, 2.9, 4.0, 11.0, 40.0, 0.002])
    expected = [np.log(-np.expm1(-x)).sum(), np.log1p(x).sum(), 2.9, 4.0]
    assert list(map(float, printed)) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize("isa", supported())
def test_a_declared_formula_runs_on_each_instruction_set(isa, monkeypatch):
    monkeypatch.setenv("GIFAM_ISA", isa)
    code = """import gifam, sys
print(gifam.fit(gifam.inverted("1 - exp(-y^2)"), gifam.dataset("bearings")).params["alpha"])
print(*(name for name in sys.modules if "lanes_" in name), 5e-324 * 2 > 0)"""
    alpha, *rest = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.split()
    assert float(alpha) == pytest.approx(1.03778293806, rel=1e-10)
    assert rest == [f"gifam.core.lanes_{isa}", "True"]  # and subnormals are not flushed


@pytest.mark.parametrize("name", ["gamma", "gihd"])
def test_a_point_for_each_lane_gives_what_each_gives_alone(name):
    model, rng = gifam.model(name), np.random.default_rng(5)
    theta, x = rng.uniform(-8, 9, (37, 2)), np.exp(rng.uniform(-3, 3, 37))
    theta[5, 0], x[9] = np.nan, np.inf
    together = model._evaluate("logsf", theta, x, jets=True)
    alone = [model._evaluate("logsf", own, at, jets=True) for own, at in zip(theta, x, strict=True)]
    assert np.array_equal(together, np.transpose(alone), equal_nan=True)
