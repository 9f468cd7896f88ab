"""From a claim to the two expressions that it says are equal."""

import re
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import sympy

from gifam.auditing import quantities
from gifam.auditing.claim import Claim, Domain
from gifam.auditing.nodes import LOOPS, SAMPLE, readable
from gifam.auditing.notation import read
from gifam.auditing.quantities import Population, differentiate
from gifam.auditing.subject import Subject, find, lookup
from gifam.auditing.vocabulary import CHARACTERISTICS, POINTWISE, Vocabulary
from gifam.derive.calculus import split_log
from gifam.derive.construct import PROBABILITY, X_PREVIOUS, X
from gifam.derive.declaration import DeclarationError
from gifam.errors import FormulaError, InputError, unknown

# The terms whose sum over the sample is an objective function, with the method of fitting that uses it.
OBJECTIVES = {"logpdf": "mle", "log_spacing": "mps", "squared_error": "lse"}
# Quantities made from the log-likelihood, with the number of names that `wrt` must hold.
_FROM_LOGLIK = {
    "loglik": None,
    "score": 1,
    "hessian": 2,
    "observed_information": 2,
    "estimating_equation": 1,
    "mle": 1,
}
_OTHERS = ("likelihood", "mean_log_spacing", "expected_information", "delta_variance", "stress_strength")
NAMES = (*dict.fromkeys(POINTWISE.values()), *CHARACTERISTICS, *_FROM_LOGLIK, *_OTHERS)
_SYNONYMS = {
    "pdf": "density probability_density",
    "cdf": "distribution",
    "sf": "survival survivor reliability",
    "logpdf": "logf log_density",
    "logsf": "log_survival log_reliability",
    "hazard": "hazard_rate failure_rate hrf",
    "cumhazard": "cumulative_hazard chf",
    "reversed_hazard": "reverse_hazard reversed_hazard_rate rhr",
    "log_spacing": "spacing spacings log_spacings mps",
    "squared_error": "least_squares lse",
    "quantile": "ppf q inverse_cdf",
    "moment": "moments raw_moment",
    "variance": "var",
    "std": "sd standard_deviation",
    "entropy": "shannon shannon_entropy",
    "renyi_entropy": "renyi rényi rényi_entropy",
    "mean_residual_life": "mrl",
    "order_statistic": "order_statistics order_statistic_pdf order_statistic_density order_pdf",
    "loglik": "log_likelihood logl",
    "score": "gradient",
    "estimating_equation": "equation likelihood_equation normal_equation score_equation",
    "expected_information": "information fisher fisher_information",
    "delta_variance": "delta delta_method delta_method_variance",
}
_NAME_OF = {
    word.replace("_", ""): name for name in NAMES for word in (name, *_SYNONYMS.get(name, "").split())
}
_ROLES = {**CHARACTERISTICS, "squared_error": ("rank", "probability")}


@dataclass(frozen=True, eq=False)
class Statement:
    """`claimed` should equal `reference`, perhaps `up_to` something.

    `name` is the quantity's, or None where it is a formula. `objective` names the term whose sum (times a
    constant) the reference is, or is a derivative of. `domains` holds what was assumed, and `variables` the
    symbol in each role.
    """

    subject: Subject
    claimed: sympy.Expr
    reference: sympy.Expr
    name: str | None
    objective: str | None
    wrt: tuple[sympy.Symbol, ...]
    up_to: str | None
    domains: dict[sympy.Symbol, Domain]
    variables: dict[str, sympy.Symbol]
    # Those that the claim uses, as they were written.
    abbreviations: dict[str, str]
    # The formula's letter for PROBABILITY.
    probability: str
    profiled: sympy.Symbol | None = None
    # What a variance is of.
    target: sympy.Expr | None = None

    def spelled(self, expr: sympy.Expr) -> sympy.Expr:
        """`expr` for a reader: in SymPy's own functions, and with the formula's letter for a probability."""
        return readable(expr).xreplace({PROBABILITY: sympy.Symbol(self.probability, positive=True)})

    @cached_property
    def symbols(self) -> set[sympy.Basic]:
        return self.claimed.free_symbols | self.reference.free_symbols

    @cached_property
    def over_sample(self) -> bool:
        return self.claimed.has(SAMPLE) or self.reference.has(SAMPLE)

    @property
    def whole(self) -> bool:
        """Whether a claim about an objective function is for the whole sample, and not for one term."""
        return _is_whole(self.claimed, self.name, self.variables["size"])

    @property
    def is_equation(self) -> bool:
        return self.up_to == "factor" and len(self.wrt) == 1 and self.wrt[0] != X and self.name != "mle"


def state(subject: Subject, claim: Claim) -> Statement:
    """Read both sides of `claim`. Raises `InputError`."""
    try:
        return _state(subject, claim)
    except DeclarationError as error:
        raise FormulaError(str(error)) from None


def _state(subject: Subject, claim: Claim) -> Statement:
    name = _name(claim.of, subject)
    vocabulary = Vocabulary(subject, claim, None if name is None else _ROLES.get(name, ()))
    wrt = _wrt(claim, name, vocabulary)
    up_to = claim.up_to or ("factor" if name == "estimating_equation" else None)
    left, equals, right = claim.formula.partition("=")
    if equals and (up_to == "factor" or (len(wrt) == 1 and right.strip(" .,\n") == "0" and name != "mle")):
        right = " " * (len(left) + 1) + right.rstrip(" .,\n")  # so that columns in messages still hold
        claimed, up_to = read(left, vocabulary) - read(right, vocabulary), "factor"
    else:
        claimed = read(claim.formula, vocabulary)
    profiled = None if claim.profile is None else find(claim.profile, subject.parameters, "profile")
    objective = _objective(name)
    if profiled is not None and (objective != "logpdf" or name == "mle" or profiled in wrt):
        raise InputError("profile takes a parameter that is not in wrt, and needs of = 'loglik'.")

    if name is None:
        reference = differentiate(_read_quantity(claim.of, vocabulary).replace(sympy.log, split_log), wrt)
    elif objective is not None:
        reference = _from_objective(name, claimed, vocabulary, wrt, profiled)
    else:
        claimed = _at_one_point(claimed, name)
        reference = _named(name, claimed, vocabulary, wrt)
    if claimed.has(X_PREVIOUS) and not reference.has(X_PREVIOUS):
        raise FormulaError(
            f"The formula holds the previous observation, which {claim.of} does not depend on."
        )
    domains = vocabulary.domains | _written_out_size(claimed, vocabulary, objective is not None)
    target = _target(claim.of, name, vocabulary)
    return Statement(
        subject,
        claimed,
        reference,
        name,
        objective,
        wrt,
        up_to,
        domains,
        vocabulary.variables,
        vocabulary.used,
        vocabulary.probability,
        profiled,
        target,
    )


def _name(of: str, subject: Subject) -> str | None:
    text = of.strip()
    if text in POINTWISE and text not in subject.parameters:
        name: str | None = POINTWISE[text]
    else:
        name = _NAME_OF.get(re.sub(r"[\s_-]|function$", "", text.lower()))
    if subject.paired and name not in (None, "stress_strength"):
        raise InputError(
            f"There are two populations, so say which is meant, as in pdf1 or F2(x), not {of!r}."
        )
    return name


def _objective(name: str | None) -> str | None:
    if name in _FROM_LOGLIK:
        return "logpdf"
    return "log_spacing" if name == "mean_log_spacing" else name if name in OBJECTIVES else None


def _wrt(claim: Claim, name: str | None, vocabulary: Vocabulary) -> tuple[sympy.Symbol, ...]:
    wanted = 2 if name == "expected_information" else _FROM_LOGLIK.get(name or "")
    symbols = dict(vocabulary.subject.parameters)
    names = claim.wrt
    if wanted and not names and len(symbols) == 1:
        names = tuple(symbols) * wanted
    if wanted == 2 and len(names) == 1:
        names *= 2
    if wanted and len(names) != wanted:
        raise InputError(f"{claim.of} needs {wanted} name(s) in wrt, from: {', '.join(symbols)}.")
    if len(names) > 4:
        raise InputError(f"wrt holds {len(names)} names; the limit is 4.")
    if not wanted:
        for spelling, role in vocabulary.spellings.items():
            if role in ("x", "probability") or (
                role == "previous" and lookup(spelling, dict.fromkeys(names, X))
            ):
                symbols[spelling] = vocabulary.variable(role)
    return tuple(find(each, symbols, "wrt") for each in names)


def _read_quantity(of: str, vocabulary: Vocabulary) -> sympy.Expr:
    try:
        return read(of, vocabulary)
    except DeclarationError as error:
        if re.fullmatch(r"[\w\s-]+", of) and "Unknown name" in str(error):
            raise unknown("quantity", of, NAMES) from None
        raise FormulaError(f"In of: {error}") from None


def _from_objective(
    name: str,
    claimed: sympy.Expr,
    vocabulary: Vocabulary,
    wrt: tuple[sympy.Symbol, ...],
    profiled: sympy.Symbol | None,
) -> sympy.Expr:
    """One observation's term or the sum over the sample, whichever the formula is written for."""
    population, objective = Population(vocabulary.subject, ""), str(_objective(name))
    size, rank = vocabulary.variable("size"), vocabulary.variables.get("rank")
    has_rank = rank is not None and claimed.has(rank)
    has_size = claimed.has(size) and not has_rank and name != "mean_log_spacing"
    if claimed.has(X) and (claimed.has(SAMPLE) or has_size):
        raise FormulaError(
            "The formula is for a whole sample, but x stands outside any sum. Write the sums as "
            "sum(...), or give one observation's term without n."
        )
    whole = _is_whole(claimed, name, size)
    if whole and X in wrt:
        raise InputError("A sum over the sample has no derivative in x.")

    def derivative(symbols: tuple[sympy.Symbol, ...]) -> sympy.Expr:
        if whole:
            return quantities.total(population, objective, size, symbols)
        term = differentiate(population.at(objective, X), symbols)
        return term.xreplace({PROBABILITY: rank / (size + 1)}) if has_rank else term

    if name == "mle":
        return quantities.estimator(derivative(wrt), wrt[0])
    reference = derivative(wrt if profiled is None else wrt[:1])
    if profiled is not None:  # the first derivative of a profile is the score there
        best = quantities.estimator(derivative((profiled,)), profiled)
        reference = differentiate(reference.xreplace({profiled: best}), wrt[1:])
    if name == "mean_log_spacing":
        return reference / (size + 1)
    return -reference if name == "observed_information" else reference


def _is_whole(claimed: sympy.Expr, name: str | None, size: sympy.Symbol) -> bool:
    return not claimed.has(X) and (claimed.has(SAMPLE, size) or name in ("loglik", "mle", "mean_log_spacing"))


def _at_one_point(claimed: sympy.Expr, name: str) -> sympy.Expr:
    """`claimed` in x, where it is written for one observation, such as the first."""
    observations = claimed.atoms(sympy.Indexed)
    if name == "likelihood" or not observations:
        return claimed
    if len(observations) > 1 or claimed.has(X) or any(loop.has(SAMPLE) for loop in claimed.atoms(*LOOPS)):
        raise FormulaError(f"The formula is for a whole sample, but {name} is not. Is of = 'loglik' meant?")
    return claimed.xreplace(dict.fromkeys(observations, X))


def _named(
    name: str, claimed: sympy.Expr, vocabulary: Vocabulary, wrt: tuple[sympy.Symbol, ...]
) -> sympy.Expr:
    population, size = Population(vocabulary.subject, vocabulary.subject.first), vocabulary.variable("size")
    if name == "expected_information":
        return (size if claimed.has(size) else 1) * population.information(*wrt)
    if name == "delta_variance":
        return differentiate(vocabulary.delta_variance(population.at("sf", X)), wrt)
    return differentiate(vocabulary.quantity("pdf" if name == "likelihood" and claimed.has(X) else name), wrt)


def _written_out_size(
    claimed: sympy.Expr, vocabulary: Vocabulary, additive: bool
) -> dict[sympy.Symbol, Domain]:
    """A formula in x1, x2 and x3, without a sum, is for a sample of three."""
    indices = [observation.indices[0] for observation in claimed.atoms(sympy.Indexed)]
    size = vocabulary.variable("size")
    if not indices or not all(index.is_Integer for index in indices) or size in vocabulary.domains:
        return {}
    if len(indices) == 1 and not additive:
        return {}
    return {size: Domain("fixed", *[Fraction(int(max(indices)))] * 2)}


def _target(of: str, name: str | None, vocabulary: Vocabulary) -> sympy.Expr | None:
    if name == "delta_variance":
        return vocabulary.quantity("sf")
    found = re.search(r"(?:delta|asymptotic)_variance\((.*)\)\s*$", of, re.DOTALL)
    try:
        return None if found is None else read(found[1], vocabulary)
    except DeclarationError:  # the variance is only a part of a longer formula
        return None
