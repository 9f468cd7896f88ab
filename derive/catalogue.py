"""The built-in models. After a change, run `python -m gifam.derive` and install again."""

from .declaration import Declaration

_EXPONENTIAL = "1 - exp(-y)"
_RAYLEIGH = "1 - exp(-y**2)"
_HALF_LOGISTIC = "(1 - exp(-y))/(1 + exp(-y))"


def _cdf(formula: str, *order: str, real: tuple[str, ...] = ()) -> Declaration:
    return Declaration("cdf", formula, real=real, order=order)


# name: (title, declaration)
CATALOGUE = {
    "gied": ("generalized inverted exponential", Declaration("inverted", _EXPONENTIAL)),
    "gird": ("generalized inverted Rayleigh", Declaration("inverted", _RAYLEIGH)),
    "gihd": ("generalized inverted half-logistic", Declaration("inverted", _HALF_LOGISTIC)),
    "ied": ("inverted exponential", _cdf("exp(-1/(lam*x))")),
    "ird": ("inverted Rayleigh", _cdf("exp(-1/(lam*x)**2)")),
    "ihd": ("inverted half-logistic", _cdf("2/(1 + exp(1/(lam*x)))")),
    "generalized_exponential": ("generalized exponential", Declaration("exponentiated", _EXPONENTIAL)),
    "generalized_rayleigh": ("generalized Rayleigh", Declaration("exponentiated", _RAYLEIGH)),
    "generalized_half_logistic": ("generalized half-logistic", Declaration("exponentiated", _HALF_LOGISTIC)),
    "inverse_weibull": ("inverse Weibull", _cdf("exp(-x**(-alpha)/theta)")),
    "gipld": (
        "generalized inverse power Lindley",
        _cdf("((1 + beta/((1 + beta)*x**alpha))*exp(-beta/x**alpha))**theta", "alpha", "beta", "theta"),
    ),
    "gild": (
        "generalized inverse Lindley",
        _cdf("(1 + beta/((1 + beta)*x**alpha))*exp(-beta/x**alpha)", "alpha", "beta"),
    ),
    "ild": ("inverse Lindley", _cdf("(1 + beta/((1 + beta)*x))*exp(-beta/x)")),
    "lindley": ("Lindley", _cdf("1 - (1 + beta*x/(1 + beta))*exp(-beta*x)")),
    "power_lindley": (
        "power Lindley",
        _cdf("1 - (1 + beta*x**alpha/(1 + beta))*exp(-beta*x**alpha)", "alpha", "beta"),
    ),
    "generalized_lindley": (
        "generalized Lindley",
        _cdf("(1 - (1 + beta*x/(1 + beta))*exp(-beta*x))**theta", "theta", "beta"),
    ),
    "modified_weibull": (
        "modified Weibull",
        _cdf("1 - exp(-beta*x - theta*x**alpha)", "alpha", "beta", "theta"),
    ),
    "exponential": ("exponential", _cdf("1 - exp(-rate*x)")),
    "rayleigh": ("Rayleigh", _cdf("1 - exp(-(x/scale)**2)")),
    "half_logistic": ("half-logistic", _cdf("(1 - exp(-x/scale))/(1 + exp(-x/scale))")),
    "weibull": ("Weibull", _cdf("1 - exp(-(x/scale)**shape)", "shape", "scale")),
    "gamma": ("gamma", _cdf("lowergamma(shape, rate*x)/gamma(shape)")),
    "lognormal": ("lognormal", _cdf("Phi((log(x) - mu)/sigma)", real=("mu",))),
    "loglogistic": ("log-logistic", _cdf("1/(1 + (x/scale)**(-shape))", "shape", "scale")),
}
