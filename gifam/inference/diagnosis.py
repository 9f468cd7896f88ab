"""Saying in words why a fit is not an ordinary one."""

import math

from gifam.inference.optimum import Optimum
from gifam.models.model import Model

_FAILURES = {
    "failed": "The solver found no optimum. Try start=, another method, or a simpler model.",
    "out of range": (
        "The optimum lies where a parameter is too large or too small for a floating-point number. "
        "Try the data in another unit, or another model."
    ),
}


def limits(model: Model, optimum: Optimum) -> dict[str, float]:
    """Where each parameter runs that does not settle; NaN for one that no longer matters."""
    found = {}
    values = model._natural(optimum.theta).tolist()
    for name, course, value in zip(model.parameters, optimum.courses, values, strict=True):
        lowest = -math.inf if name in model._facts.real else 0.0
        highest = float(f"{value:.9g}") if name == model._facts.threshold else math.inf
        if course is not None:
            found[name] = {"up": highest, "down": lowest, "edge": float(f"{value:.7g}"), "loose": math.nan}[
                course
            ]
    return found if optimum.status == "boundary" else {}


def trend(limit: float, reached: float) -> str:
    """What an objective does on its way to a boundary. `reached` is its value at the point shown, or NaN."""
    if math.isinf(limit):
        return "grows without bound"
    if limit - reached > 1e-3:
        return f"tends to about {limit:.3f} (extrapolated from {reached:.6f}, at the values shown)"
    return f"tends to {limit:.6f}"


def explanation(model: Model, method: str, optimum: Optimum, reached: float = math.nan) -> str:
    """A sentence or two for a fit that is on a boundary, failed, or only locally best; otherwise nothing."""
    if optimum.status == "failed":
        return _FAILURES[optimum.outcome]
    objective = {"mle": "log-likelihood", "mps": "sum of log spacings"}.get(method, "sum of squares")
    local = (
        f"This optimum is local: elsewhere the {objective} improves without reaching one." * optimum.surpassed
    )
    if optimum.status == "converged":
        return local
    where = limits(model, optimum)
    running = " and ".join(f"{name} -> {limit:g}" for name, limit in where.items() if not math.isnan(limit))
    loose = " and ".join(name for name, limit in where.items() if math.isnan(limit))
    sentences = [
        f"There is no interior optimum: the {objective} {trend(optimum.criterion, reached)}"
        + (f" as {running}." if running else " on a ridge."),
        "Beyond that the formula is not a distribution." if "edge" in optimum.courses else "",
        f"The data do not determine {loose}." if loose else "",
        f"The values shown for {', '.join(where)} are one point on the way, and have no standard errors."
        if where
        else "",
        local,
    ]
    return " ".join(filter(None, sentences))
