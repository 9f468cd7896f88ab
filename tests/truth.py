"""Expected values from mpmath, by routes that share nothing with the generator but the parser."""

import itertools

import mpmath
import numpy as np
import sympy

from gifam.derive.construct import X, construct
from gifam.derive.special import standard

DECADES = np.array([99, 40, 15, 7, 4, 2.5, 1.5, 0.5])


def lower_gamma(a, z):
    return z**a * mpmath.exp(-z) / a * mpmath.hyp1f1(1, a + 1, z, force_series=True, maxterms=10**5)


# mpmath's own incomplete gamma function takes a second at these precisions.
MODULES = [{"lower": lower_gamma, "upper": lambda a, z: mpmath.gamma(a) - lower_gamma(a, z)}, "mpmath"]


def mp_functions(model):
    """The density and the CDF as mpmath functions of (x, *parameters)."""
    family = construct(model._declaration)
    cdf = standard(family.cdf)
    arguments = (X, *family.parameters)
    functions = [
        e.subs(sympy.lowergamma, sympy.Function("lower")).subs(sympy.uppergamma, sympy.Function("upper"))
        for e in (sympy.diff(cdf, X), cdf)
    ]
    return [sympy.lambdify(arguments, e, MODULES, dummify=True) for e in functions]


def true_jets(model, functions, params, x, digits):
    """log f, log F and log S with their derivatives in the kernel's coordinates, by central differences."""
    with mpmath.workdps(digits):
        step, size = mpmath.mpf(10) ** -14, len(params)
        theta = [
            mpmath.log(v) if log else mpmath.mpf(v) for v, log in zip(params, model._logged, strict=True)
        ]

        def at(*moves):
            moved = list(theta)
            for index, sign in moves:
                moved[index] += sign * step
            values = [mpmath.exp(t) if log else t for t, log in zip(moved, model._logged, strict=True)]
            pdf, cdf = (function(mpmath.mpf(x), *values) for function in functions)
            return np.array([mpmath.log(mpmath.re(v)) for v in (pdf, cdf, 1 - cdf)])

        centre, up, down = at(), [at((i, 1)) for i in range(size)], [at((i, -1)) for i in range(size)]
        second = [(up[i] - 2 * centre + down[i]) / step**2 for i in range(size)]
        rows = [centre, *((up[i] - down[i]) / (2 * step) for i in range(size))]
        for i, j in itertools.product(range(size), repeat=2):
            if j < i:
                along = (at((i, 1), (j, 1)) - 2 * centre + at((i, -1), (j, -1))) / step**2
                rows.append((along - second[i] - second[j]) / 2)
            elif j == i:
                rows.append(second[i])
        return np.array(rows).astype(float).T


def summed_error(model, theta, x, truth, censored):
    """The same for the summed functions, which the solver uses."""
    upper = np.array([np.inf]) if censored else None
    jet = (
        model._fitter("mle", 1).jet(theta, np.array([x]), upper, None, None) if x > 0 else truth[2 * censored]
    )
    return np.abs(jet - truth[2 * censored]) / (1 + np.abs(truth[2 * censored]))


def worst_errors(model, params):
    """The largest errors of values and of derivatives, relative to 1 + |true|, out to tails of 1e-99."""
    dist, functions = model(dict(zip(model.parameters, params, strict=True))), mp_functions(model)
    points = np.concatenate([dist.ppf(10**-DECADES), dist.isf(10**-DECADES)])
    origin = max(dist.support()[0], 0)
    points = points[(np.abs(points - origin) > max(1e-300, 1e-4 * origin)) & (np.abs(points) < 1e300)]
    assert points.size >= 8
    errors = []
    for x in points:
        # Enough for the tail itself, a baseline that is its 2.5th power, and the formula's cancellation.
        digits = 70 + round(-5.2 * min(dist.logcdf(x), dist.logsf(x)) / np.log(10))
        truth = true_jets(model, functions, params, x, digits + 2 * round(abs(np.log10(abs(x)))))
        jets = np.array(
            [model._evaluate(q, dist._theta, x, jets=True) for q in ("logpdf", "logcdf", "logsf")]
        )
        values = np.array([dist.logpdf(x), dist.logcdf(x), dist.logsf(x)])
        error = np.abs(jets - truth) / (1 + np.abs(truth))
        error[:, 0] = np.maximum(error[:, 0], np.abs(values - truth[:, 0]) / (1 + np.abs(truth[:, 0])))
        error = np.vstack(
            [error, *(summed_error(model, dist._theta, x, truth, censored) for censored in (0, 1))]
        )
        errors.append((error[:, 0].max(), error[:, 1:].max()))
    return np.max(errors, axis=0)
