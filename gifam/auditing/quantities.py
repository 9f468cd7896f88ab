"""The true value of everything that a claim can be about, derived from the model's distribution function."""

from collections import defaultdict
from collections.abc import Sequence

import sympy

from gifam.auditing.integrals import multiplied_out
from gifam.auditing.nodes import INDEX, SAMPLE, Root, bound_symbol
from gifam.auditing.subject import Subject
from gifam.derive.algebra import common_factors
from gifam.derive.construct import PROBABILITY, X_PREVIOUS, X


class Population:
    """The quantities of one population."""

    def __init__(self, subject: Subject, suffix: str) -> None:
        self._subject, self._suffix = subject, suffix
        self._lower = subject.lower(suffix)

    def at(self, name: str, x: sympy.Expr) -> sympy.Expr:
        """The pdf, the hazard or another of the generator's functions, at x."""
        return self._subject.function(name, self._suffix).xreplace({X: x})

    def _integral(self, integrand: sympy.Expr, lower: sympy.Expr) -> sympy.Expr:
        # Limits that hold no parameter let SymPy differentiate under the integral sign.
        s = bound_symbol("s", integrand, lower, *self._subject.parameters.values())
        return sympy.Integral(integrand.xreplace({X: lower + s}), (s, 0, sympy.oo))

    def mass(self) -> sympy.Expr:
        return self._integral(self.at("pdf", X), self._lower)

    def expectation(self, expr: sympy.Expr) -> sympy.Expr:
        constant, rest = expr.as_independent(X, as_Add=True)
        return constant + (0 if rest == 0 else self._integral(rest * self.at("pdf", X), self._lower))

    def quantile(self, probability: sympy.Expr) -> sympy.Expr:
        v = bound_symbol("v", probability, *self._subject.parameters.values())
        return Root(self.at("cdf", v) - probability, v, self._lower)

    def median(self) -> sympy.Expr:
        return self.quantile(sympy.S.Half)

    def mode(self) -> sympy.Expr:
        v = bound_symbol("v", *self._subject.parameters.values())
        return Root(self.at("logpdf", v).diff(v), v, self._lower)

    def moment(self, order: sympy.Expr) -> sympy.Expr:
        return self.expectation(X**order)

    def mean(self) -> sympy.Expr:
        return self.moment(1)

    def variance(self) -> sympy.Expr:
        return self.moment(2) - self.mean() ** 2

    def std(self) -> sympy.Expr:
        return sympy.sqrt(self.variance())

    def _standardised(self, order: int) -> sympy.Expr:
        terms = (sympy.binomial(order, k) * self.moment(k) * (-self.mean()) ** (order - k) for k in range(5))
        return sympy.Add(*terms) / self.std() ** order

    def skewness(self) -> sympy.Expr:
        return self._standardised(3)

    def kurtosis(self) -> sympy.Expr:
        return self._standardised(4)

    def mean_residual_life(self, x: sympy.Expr) -> sympy.Expr:
        return self._integral(self.at("sf", X), x) / self.at("sf", x)

    def entropy(self) -> sympy.Expr:
        return -self.expectation(self.at("logpdf", X))

    def renyi_entropy(self, order: sympy.Expr) -> sympy.Expr:
        if order == 1:
            return self.entropy()
        return sympy.log(self._integral(self.at("pdf", X) ** order, self._lower)) / (1 - order)

    def order_statistic(self, rank: sympy.Expr, size: sympy.Expr) -> sympy.Expr:
        count = sympy.factorial(size) / (sympy.factorial(rank - 1) * sympy.factorial(size - rank))
        return count * self.at("pdf", X) * self.at("cdf", X) ** (rank - 1) * self.at("sf", X) ** (size - rank)

    def information(self, first: sympy.Symbol, second: sympy.Symbol) -> sympy.Expr:
        """The expected information in one observation."""
        return -self.expectation(self.at("logpdf", X).diff(first, second))


def over_sample(term: sympy.Expr, size: sympy.Expr, index: sympy.Symbol = INDEX) -> sympy.Expr:
    """One observation's term as the term of observation `index`, whose plotting position is i/(n + 1)."""
    position = index / (size + 1)
    return term.xreplace({X: SAMPLE[index], X_PREVIOUS: SAMPLE[index - 1], PROBABILITY: position})


def total(
    population: Population, name: str, size: sympy.Expr, wrt: Sequence[sympy.Symbol] = ()
) -> sympy.Expr:
    """The sum of a term over the sample, differentiated. The spacings include the two at the ends."""

    def term(name: str, x: sympy.Expr) -> sympy.Expr:
        return differentiate(population.at(name, X), wrt).xreplace({X: x})

    if name == "log_spacing":
        inner = sympy.Sum(over_sample(term(name, X), size), (INDEX, 2, size))
        return term("logcdf", SAMPLE[1]) + inner + term("logsf", SAMPLE[size])
    constant, rest = term(name, X).as_independent(X, PROBABILITY, as_Add=True)
    return size * constant + (0 if rest == 0 else sympy.Sum(over_sample(rest, size), (INDEX, 1, size)))


def differentiate(expr: sympy.Expr, wrt: Sequence[sympy.Symbol]) -> sympy.Expr:
    # One symbol at a time: for a repeated one SymPy also rearranges the result, slowly.
    for symbol in wrt:
        expr = expr.diff(symbol)
    return expr


def estimator(score: sympy.Expr, parameter: sympy.Symbol) -> sympy.Expr:
    """The root of `score` in `parameter`: in closed form where the equation holds just two powers of it."""
    score = sympy.expand_power_base(score)
    score = score.replace(lambda node: isinstance(node, sympy.Sum), _outside)
    coefficients: dict[sympy.Expr, sympy.Expr] = defaultdict(lambda: sympy.S.Zero)
    for term in multiplied_out(score, parameter):
        coefficient, rest = term.as_independent(parameter, as_Add=False)
        coefficients[sympy.powsimp(rest)] += coefficient
    powers = [(sympy.S.Zero if rest == 1 else rest.as_coeff_exponent(parameter)[1]) for rest in coefficients]
    if len(powers) == 2 and [parameter**power for power in powers] == list(coefficients):
        first, second = coefficients.values()
        if parameter.is_positive or abs(powers[0] - powers[1]) == 1:
            if (powers[0] - powers[1]).could_extract_minus_sign():
                first, second, powers = second, first, powers[::-1]
            return common_factors(-second / first) ** (1 / (powers[0] - powers[1]))
    v = bound_symbol("v", score, positive=bool(parameter.is_positive))
    return Root(score.xreplace({parameter: v}), v, sympy.S.Zero if parameter.is_positive else -sympy.oo)


def _outside(node: sympy.Sum) -> sympy.Expr:
    """The sum term by term, with the factors that are the same for each observation in front."""
    parts = (term.as_independent(INDEX, as_Add=False) for term in multiplied_out(node.function, INDEX))
    count = node.limits[0][2]
    return sympy.Add(
        *(factor * (count if rest == 1 else sympy.Sum(rest, *node.limits)) for factor, rest in parts)
    )


def stress_strength(subject: Subject) -> sympy.Expr:
    """P(Y < X), where X is from the first population and Y from the second."""
    return Population(subject, "1").expectation(Population(subject, "2").at("cdf", X))


def delta_variance(target: sympy.Expr, covariances: dict[tuple[sympy.Symbol, ...], sympy.Expr]) -> sympy.Expr:
    """The delta method, given the covariance of each pair of parameters once."""
    return sympy.Add(
        *((1 if a == b else 2) * target.diff(a) * target.diff(b) * v for (a, b), v in covariances.items())
    )


def asymptotic_variance(subject: Subject, target: sympy.Expr, sizes: Sequence[sympy.Expr]) -> sympy.Expr:
    """The delta method with the inverse of the expected information of samples of these sizes."""
    parameters = list(subject.parameters.values())
    samples = [
        (size, Population(subject, suffix)) for size, suffix in zip(sizes, subject.populations, strict=True)
    ]
    count = len(parameters)
    matrix = sympy.zeros(count)
    for row, a in enumerate(parameters):
        for column, b in enumerate(parameters[: row + 1]):
            entry = sympy.Add(*(size * population.information(a, b) for size, population in samples))
            matrix[row, column] = matrix[column, row] = entry
    # g' J^-1 g by symmetric elimination, which shares subexpressions where an inverse would expand them.
    gradient, variance = [target.diff(parameter) for parameter in parameters], sympy.S.Zero
    for k in range(count):
        variance += gradient[k] ** 2 / matrix[k, k]
        for row in range(k + 1, count):
            ratio = matrix[row, k] / matrix[k, k]
            gradient[row] -= ratio * gradient[k]
            for column in range(k + 1, count):
                matrix[row, column] -= ratio * matrix[k, column]
    return variance
