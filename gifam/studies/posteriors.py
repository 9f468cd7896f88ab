"""The Bayesian methods of a study: a chain for each replication, and the figures from its draws."""

import math
import re
import threading
from collections.abc import Mapping
from typing import Any

import numpy as np

from gifam.data.sample import Sample
from gifam.data.values import Floats
from gifam.errors import InputError
from gifam.inference.estimator import Estimator
from gifam.inference.rows import Rows
from gifam.models.targets import Target
from gifam.studies.plan import BAYES, Cell, Plan, Slot, is_bayes

_METHOD = re.compile(r"bayes[\s:-]*(?:(|mean|squared)|(median|absolute)|linex\s*\((?:\s*tau\s*=)?([^()]*)\))")
_MEDIAN = f"{BAYES} median"
_WITNESSES = 3


def read_method(text: str) -> str:
    """The one spelling of "bayes", "bayes median" or "bayes linex(TAU)"."""
    match = _METHOD.fullmatch(text.strip().lower())
    if match is not None and match[3] is None:
        return _MEDIAN if match[2] else BAYES
    try:
        tau = float(match[3]) if match else 0
    except ValueError:
        tau = 0
    if not 0 < abs(tau) < math.inf:
        raise InputError(
            f"Unknown method {text!r}. Write 'bayes' for the posterior mean, 'bayes median', or "
            "'bayes linex(2)' with a number other than 0."
        )
    return f"{BAYES} linex({repr(tau).removesuffix('.0')})"


def _tau(method: str) -> float:
    """That of the LINEX loss, or else 0."""
    return float(method.partition("(")[2][:-1] or 0)


def layout_for(subject: Estimator, priors: Any, held: Mapping[str, float]) -> Any:
    """The models and priors as the sampler takes them."""
    from gifam.inference.bayes.layout import lay_out

    return lay_out(subject.models, priors, held, names=subject.names, places=subject.places)


def described(layout: Any) -> dict[str, str] | None:
    """The priors as text."""
    if layout is None:
        return None
    from gifam.inference.bayes.priors import describe

    return {name: describe(prior) for name, prior in layout.priors.items()}


def check(plan: Plan) -> None:
    """Refuse a posterior that is improper, or an estimate that does not exist: a chain would not show it.

    That turns on the priors and on the number of failures, so it is judged on the smallest test, at the first
    and the last true parameters. A sample may be unlucky, so the first few must agree.
    """
    if plan.cells[0].point.layout is None:
        return
    for point in {id(cell.point): cell.point for cell in (plan.cells[0], plan.cells[-1])}.values():
        cell = min((cell for cell in plan.cells if cell.point is point), key=lambda cell: cell.width)
        faults = (_fault(plan, cell, replication) for replication in range(_WITNESSES))
        if (fault := next(faults)) and all(faults):
            raise InputError(fault)


def _fault(plan: Plan, cell: Cell, replication: int) -> str:
    from gifam.inference.bayes.existence import check_expectation, check_proper
    from gifam.inference.bayes.layout import lay_out
    from gifam.inference.bayes.quantity import quantity_of
    from gifam.inference.bayes.surface import surface_of

    known, drawn = cell.point.layout, plan.draw(cell, replication, 1)
    if not all(0 < rows.times.min() <= rows.times.max() < math.inf for rows in drawn):
        return ""  # the study counts such samples as failed
    try:
        samples = [Sample(*rows.columns(0)) for rows in drawn]
        ceilings = [float(sample.upper.min()) for sample in samples]
        joint = {"names": known.names, "places": known.places, "ceilings": ceilings}
        surface = surface_of(lay_out(known.models, known.priors, known.fixed, **joint), samples)
        check_proper(surface)
    except InputError as error:
        return f"priors: {error}"
    for method, text, *_ in (
        s for s in plan.slots if is_bayes(s.method) and s.method != _MEDIAN and not s.interval
    ):
        quantity = quantity_of(surface, cell.point.estimators[method].target(text))
        if reason := check_expectation(surface, quantity, tau=_tau(method))[0]:
            return (
                f"targets: the estimate of {text} by {method!r} does not exist for n = {cell.sizes[0]}: "
                f"{reason}. Use the method {_MEDIAN!r}, or other priors."
            )
    return ""


def figures(
    plan: Plan,
    rows: tuple[Rows, ...],
    block: int,
    targets: Mapping[str, Mapping[str, Target]],
    stop: threading.Event | None,
) -> tuple[int, list[tuple[Slot, tuple[Floats, ...]]]]:
    """The number of replications without a posterior, and each Bayesian slot's estimates or limits."""
    from gifam.inference.bayes.rows import sample_rows

    cell, slots = plan.cells[0], [slot for slot in plan.slots if is_bayes(slot.method)]
    bits = np.random.PCG64(plan.stream(cell, "chain", block))
    theta = sample_rows(cell.point.layout, rows, bits, draws=plan.draws, stop=stop)
    failed, found = np.isnan(theta[:, 0]).any(axis=1), []
    for text, target in targets[slots[0].method].items():
        draws = np.sort(target.value(theta), axis=1)
        draws[failed | np.isnan(draws[:, -1])] = np.nan
        found += [(slot, _summary(draws, slot)) for slot in slots if slot.target == text]
    return int(failed.sum()), found


def _summary(draws: Floats, slot: Slot) -> tuple[Floats, ...]:
    from gifam.inference.intervals.bootstrap import quantiles

    if slot.level is not None:
        tails = (1 - slot.level) / 2, (1 + slot.level) / 2
        return (
            shortest(draws, slot.level)
            if slot.interval == "hpd"
            else tuple(quantiles(draws, np.array(tails)))
        )
    if slot.method == _MEDIAN:
        return tuple(quantiles(draws, np.array([0.5])))
    if tau := _tau(slot.method):
        origin = draws[:, 0 if tau > 0 else -1]  # so that nothing overflows, and a small tau keeps its digits
        return (origin - np.log1p(np.expm1(-tau * (draws - origin[:, None])).mean(axis=1)) / tau,)
    return (draws.mean(axis=1),)


def shortest(draws: Floats, level: float) -> tuple[Floats, Floats]:
    """Chen and Shao's HPD interval: the narrowest window of each sorted row that holds `level`."""
    span = min(math.ceil(level * (draws.shape[1] + 1)), draws.shape[1] - 1)
    widths = np.nan_to_num(draws[:, span:] - draws[:, :-span], nan=np.inf, posinf=np.inf)
    rows, first = np.arange(len(draws)), widths.argmin(axis=1)
    return draws[rows, first], draws[rows, first + span]
