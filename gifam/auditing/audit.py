"""`audit` and `audit_file`."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from gifam.auditing.claim import is_number, make_claim
from gifam.auditing.claims_file import read_paper, sources
from gifam.auditing.examination import Case, examine
from gifam.auditing.observations import load_samples
from gifam.auditing.statement import state
from gifam.auditing.subject import subject_of
from gifam.auditing.verdict import AuditReport, Verdict
from gifam.data.decoding import Source
from gifam.errors import DataError, InputError
from gifam.models.declare import as_model

PROOF_SECONDS = 1.0


def audit(
    model: Any,
    formula: str,
    *,
    of: str,
    wrt: str | Sequence[str] = (),
    up_to: str | None = None,
    profile: str | None = None,
    shared: Sequence[str] | None = None,
    define: Mapping[str, str] | None = None,
    assume: Mapping[str, Any] | None = None,
    data: Any = None,
    proof_seconds: float = PROOF_SECONDS,
) -> Verdict:
    """Check a printed formula against the one that follows from the model.

    Parameters
    ----------
    model : Model or str
    formula : str
        For one observation ``x``, or for a sample with ``n`` and ``sum(...)`` over ``x_i``.
    of : str
        What the formula is said to be: ``"pdf"``, ``"logpdf"``, ``"loglik"``, ``"hazard"``, ``"quantile"``,
        ``"moment"``, ``"expected_information"`` and so on, or a formula in these, such as
        ``"delta_variance(R(t))"``.
    wrt : str or sequence of str
        The parameters (or ``x``) in which the quantity is differentiated.
    up_to : {"factor", "constant", "normalisation"}, optional
        Allow a non-zero factor (as in an estimating equation), or a constant term or a constant factor that
        holds no parameter.
    profile : str, optional
        A parameter whose estimate has been put into the log-likelihood.
    shared : sequence of str, optional
        Makes this a claim about two populations. Their other parameters end in 1 and 2.
    define : mapping, optional
        Abbreviations, such as ``{"u": "1/(lam*x)", "w(x)": "1 - exp(-x)"}``.
    assume : mapping, optional
        For a parameter or a constant: a value, a range ``[low, high]``, ``"integer"``, ``"positive"``,
        ``"real"``, ``"probability"`` or ``"known"``.
    data : array_like, Sample or str, optional
        A complete sample (a pair for two populations), on which a wrong formula's effects are shown.
    proof_seconds : float
        The CPU time that SymPy may spend on a proof. The verdict does not depend on it.

    Returns
    -------
    Verdict

    Examples
    --------
    >>> audit("gird", "-1/alpha**2", of="logpdf", wrt=("alpha", "alpha")).correct
    True
    >>> audit("weibull", "exp(-(x/scale)**(shape - 1))", of="sf").slip
    'The exponent of `x/scale` should be `shape`, not `shape - 1`.'
    """
    _check_seconds(proof_seconds)
    claim = make_claim(formula, of, wrt, up_to, profile, shared, define, assume)
    statement = state(subject_of(as_model(model)._declaration, claim.shared), claim)
    samples, wanted = load_samples(data), len(statement.subject.populations)
    if samples and len(samples) != wanted:
        raise DataError(f"data must hold {wanted} sample(s) for this claim, not {len(samples)}.")
    return examine(Case(claim, statement, samples), proof_seconds)


def audit_file(
    path: Source, *, data: Any = None, proof_seconds: float = PROOF_SECONDS, progress: bool | None = None
) -> AuditReport:
    """Check each claim in a claims file.

    Parameters
    ----------
    path : str, path or open file
        ``"papers"`` stands for the claims files of the five papers that gifam implements.
    data : array_like, Sample or str, optional
        Takes the place of the data that the file names.
    proof_seconds : float
        The CPU time that SymPy may spend on the proof of each claim.
    progress : bool, optional
        Show a progress bar. By default there is one if standard error is a terminal.

    Returns
    -------
    AuditReport

    Examples
    --------
    >>> import io
    >>> claims = '''
    ... version = 1
    ... model = "gied"
    ... [[claim]]
    ... equation = "7"
    ... of = "loglik"
    ... wrt = ["alpha", "alpha"]
    ... formula = "n/alpha^2"
    ... '''
    >>> audit_file(io.StringIO(claims)).counts
    {'correct': 0, 'wrong': 1, 'undecided': 0}
    """
    from tqdm import tqdm

    _check_seconds(proof_seconds)
    papers = [read_paper(source, data) for source in sources(path)]
    entries = [(paper, entry) for paper in papers for entry in paper.entries]
    hidden = None if progress is None and sys.stderr is not None else not progress
    verdicts = [
        replace(
            examine(entry.case, proof_seconds), equation=entry.equation, label=entry.label, paper=paper.title
        )
        for paper, entry in tqdm(entries, desc="Auditing", unit="claim", leave=False, disable=hidden)
    ]
    return AuditReport(tuple(verdicts), {paper.title: paper.note for paper in papers if paper.note})


def _check_seconds(seconds: Any) -> None:
    if not (is_number(seconds) and 0 <= seconds <= 3600):
        raise InputError(f"proof_seconds must be a number from 0 to 3600, not {seconds!r}.")
