"""The audit of one claim, stage by stage."""

import math
import re
from dataclasses import dataclass
from typing import Any

import sympy

from gifam.auditing import kernels
from gifam.auditing.claim import Claim
from gifam.auditing.compact import length, shorter_forms, signs_outside
from gifam.auditing.comparison import ESTIMATED_BITS, EXACT_BITS, Comparison, Judge
from gifam.auditing.deadline import attempt
from gifam.auditing.effects import NoEffects, effects
from gifam.auditing.equations import compare_equation
from gifam.auditing.integrals import closed
from gifam.auditing.nodes import Root
from gifam.auditing.proof import prove
from gifam.auditing.slips import find_rounding, find_slip
from gifam.auditing.statement import Statement
from gifam.auditing.verdict import Effect, Verdict
from gifam.auditing.witness import describe, witness
from gifam.derive.declaration import Declaration
from gifam.errors import AccuracyWarning, CompileError, warn

_INTEGRATING_SECONDS = 3.0
_REARRANGING_SECONDS = 1.0


@dataclass(frozen=True)
class Case:
    """A claim that has been read. `samples` holds the data, one array for each population, or nothing."""

    claim: Claim
    statement: Statement
    samples: tuple[Any, ...] = ()


def examine(case: Case, proof_seconds: float) -> Verdict:
    statement = case.statement
    judge = Judge(statement)
    comparison = (compare_equation if statement.is_equation else Judge.compare)(judge, statement.claimed)
    proved = bool(comparison.correct and proof_seconds and attempt(proof_seconds, lambda: prove(statement)))
    notes = _notes(statement, comparison)

    expected, slip = statement.reference, None
    if comparison.correct is not True:
        expected = _shortest(judge)
    if comparison.mismatch is not None and comparison.mismatch.claimed.is_finite():
        slip = find_rounding(judge, case.claim) or find_slip(judge, expected, comparison.mismatch.point)
    elif comparison.not_real is not None:
        slip = find_slip(judge, expected, comparison.not_real)
    if slip is not None and (expected.has(sympy.Integral, Root) or length(slip.repaired) <= length(expected)):
        expected = signs_outside(slip.repaired)

    found: list[Effect] = []
    difference = None
    try:
        difference = kernels.kernel_error(judge)
        if case.samples and comparison.mismatch is not None:
            found, remark = effects(statement, case.samples, comparison.mismatch.point)
            notes += [remark] if remark else []
    except NoEffects as reason:
        notes.append(f"The effect on the data is not shown, since {reason}.")
    except CompileError as error:
        notes.append(
            f"There is no compiled kernel to check the reference against: {str(error).splitlines()[0]}"
        )
    if difference is not None and difference > kernels.TOLERANCE:
        gap = (
            f"differs by {difference:.1e} from"
            if math.isfinite(difference)
            else "has no finite value, unlike"
        )
        notes.append(f"The compiled kernel {gap} the reference, on which the verdict rests.")
        warn(notes[-1], AccuracyWarning)
    return Verdict(
        correct=comparison.correct,
        proved=proved,
        points=len(comparison.agreed),
        witness=None if comparison.mismatch is None else witness(statement, comparison.mismatch),
        expected=statement.spelled(expected),
        slip=None if slip is None else re.sub(r"\bprob\b", statement.probability, slip.description),
        effects=tuple(found),
        kernel_error=difference,
        notes=tuple(notes),
        formula=case.claim.formula.strip(),
        abbreviations=statement.abbreviations,
        quantity=_quantity(case),
        model=_model(statement.subject.declaration),
        _evidence=_evidence(comparison, proved),
    )


def _shortest(judge: Judge) -> sympy.Expr:
    """The shortest form of the reference that SymPy finds in time, and that passes the comparison itself."""
    reference = judge.statement.reference
    forms: list[sympy.Expr] = []
    integrated = attempt(_INTEGRATING_SECONDS, lambda: closed(reference))
    attempt(
        _REARRANGING_SECONDS,
        lambda: forms.extend(shorter_forms(reference if integrated is None else integrated)),
    )
    ranked = sorted((reference, *forms), key=lambda form: (form.has(sympy.Integral), length(form)))
    return next(form for form in ranked if form is reference or judge.confirms(form))


def _notes(statement: Statement, comparison: Comparison) -> list[str]:
    notes = [comparison.reason] if comparison.reason else []
    if comparison.correct is None and comparison.not_real is not None:
        notes.append(f"It has none at {describe(statement, comparison.not_real)}.")
    elif comparison.outside is not None and comparison.correct:
        place = describe(statement, comparison.outside)
        notes.append(
            f"Checked only for parameters that give the formula a real value. It has none at {place}."
        )
    assumed = [
        f"{symbol} {domain}" for symbol, domain in statement.domains.items() if domain.kind != "positive"
    ]
    return [*notes, f"Checked with {', '.join(assumed)}."] if assumed else notes


def _evidence(comparison: Comparison, proved: bool) -> str:
    if comparison.correct is False:
        return "numerical, by the witness"
    digits = int((ESTIMATED_BITS if comparison.estimated else EXACT_BITS) * 0.301)
    agreement = f"the two sides agree to {digits} digits or more at {len(comparison.agreed)} points"
    if comparison.correct is None:
        return agreement if comparison.agreed else "none"
    return f"symbolic proof, and {agreement}" if proved else f"numerical only: {agreement}"


def _quantity(case: Case) -> str:
    claim, statement = case.claim, case.statement
    text, wrt = " ".join(claim.of.split()), [symbol.name for symbol in statement.wrt]
    if statement.name in ("mle", "expected_information", "observed_information", "estimating_equation"):
        text = f"{statement.name.replace('_', ' ')} for {', '.join(wrt)}"
    elif wrt:
        stem = "loglik" if statement.name in ("score", "hessian") else text
        below = (
            f"d{wrt[0]}^{len(wrt)}" if len(wrt) > 1 == len(set(wrt)) else " ".join(f"d{name}" for name in wrt)
        )
        text = f"d{len(wrt) if len(wrt) > 1 else ''} {stem if statement.name else f'[{stem}]'} / {below}"
        text += " = 0" * statement.is_equation
    if statement.up_to is not None and not statement.is_equation:
        text += f", up to {'' if statement.up_to == 'normalisation' else 'a '}{statement.up_to}"
    return text + (f", with {statement.profiled} profiled out" if statement.profiled is not None else "")


def _model(declaration: Declaration) -> str:
    formula = " ".join(declaration.formula.split())
    if declaration.construction == "cdf":
        return f"F(x) = {formula}"
    cdf = "1 - G(1/(lam*x))**alpha" if declaration.construction == "inverted" else "G(x/lam)**alpha"
    return f"F(x) = {cdf}" + (" for any G" if formula in ("G", "G(y)") else f" with G(y) = {formula}")
