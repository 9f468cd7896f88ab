"""The functions of a kernel, each as the lines that a template needs."""

from dataclasses import dataclass, field

import sympy

from .construct import Family
from .differentiate import Differentiator
from .forms import Forms
from .graph import Node, Value, of
from .lower import Lowering
from .printer import Printer

_MAX_ACCUMULATORS = 24
# A sum of these logarithms is taken as the logarithm of a product. The value is the core's name for a factor.
_PRODUCTS = {"log_rise": "times_rise", "softplus": "times_one_plus"}


@dataclass(frozen=True)
class Routine:
    """One generated function, and the place in the kernel table that holds it.

    `fixed` and `varying` are assignments before and inside the loop. A per-point routine stores `outputs`
    for each observation. A summed one adds up `sums` and `products`, and computes `outputs` from the totals.
    """

    name: str
    slot: str
    summary: str
    fixed: list[tuple[str, str]]
    varying: list[tuple[str, str]]
    operations: int
    outputs: list[tuple[str, str]]  # the text, and what it is
    summed: bool = False
    sums: list[str] = field(default_factory=list)
    products: list[tuple[str, str]] = field(default_factory=list)  # the kind of factor, and its argument


_TITLES = {
    "logpdf": "log f",
    "logcdf": "log F",
    "logsf": "log S",
    "loghazard": "log(f/S)",
    "logreversed": "log(f/F)",
}


def routines(family: Family, forms: Forms) -> list[Routine]:
    """Every function of the kernel of `family`."""
    result = []
    for name, form in forms.points.items():
        title = _TITLES[name]
        value = _lowering(family)(form)
        result.append(_per_point(name, f"values[{name.upper()}]", title, [value], [title]))
        if name in ("logpdf", "logcdf", "logsf"):
            lower = _lowering(family)
            jet, summary = Differentiator(lower).jet(lower(form)), f"{title} and its derivatives"
            result.append(
                _per_point(f"{name}_jet", f"jets[{name.upper()}]", summary, jet, _labels(family, title))
            )
    for name, parts in forms.sums.items():
        result += _summed(family, name, parts)
    if forms.quantile is not None:
        summary = "The quantile whose cumulative hazard is x"
        result.append(_per_point("quantile", "quantile", summary, [_lowering(family)(forms.quantile)], ["Q"]))
    return result


def positive_parameters(family: Family) -> list[sympy.Symbol]:
    """Those whose coordinate is their logarithm."""
    return [p for p in family.parameters if p.is_positive and p != family.threshold]


def _lowering(family: Family) -> Lowering:
    return Lowering(family.parameters, positive_parameters(family))


def _labels(family: Family, title: str) -> list[str]:
    size = range(len(family.parameters))
    return [title, *(f"d/d{i}" for i in size), *(f"d2/d{i} d{j}" for i in size for j in range(i + 1))]


def _per_point(name: str, slot: str, summary: str, values: list[Value], labels: list[str]) -> Routine:
    printer = Printer(values)
    outputs = list(zip(map(printer.vector, values), labels, strict=True))
    return Routine(name, slot, summary, printer.fixed, printer.varying, printer.operations, outputs)


def _summed(family: Family, name: str, parts: tuple[sympy.Expr, sympy.Expr]) -> list[Routine]:
    """The weighted sum, and for unit weights a quicker one where logarithms can be merged."""
    lower = _lowering(family)
    differentiator = Differentiator(lower)
    values = [entry for part in parts for entry in differentiator.jet(lower(part))]
    rows = [lower.graph.linear_terms(value) for value in values]
    if len(_accumulated(rows)) > max(_MAX_ACCUMULATORS, len(values)):
        rows = [rows[0], *([value] if value.number else [] for value in values[1:])]
    labels = [*_labels(family, "the rest"), *_labels(family, "the linear part")]
    summary = f"The sum of {_TITLES[name]} and its derivatives"

    def routine(title: str, slot: str, merged: list[Node]) -> Routine:
        plain = [node for node in _accumulated(rows) if node not in merged]
        weights = [term._replace(varying=None) for row in rows for term in row]
        printer = Printer([*map(of, plain), *(node.operands[0] for node in merged), *weights])
        totals = {node: f"total{i}" for i, node in enumerate(plain + merged)}
        outputs = [
            printer.total(
                (t._replace(varying=None), totals[t.varying] if t.varying else "block.total") for t in row
            )
            for row in rows
        ]
        return Routine(
            title,
            f"{slot}[{name.upper()}]",
            summary + (", for weights of 0 or 1" if merged else ""),
            printer.fixed,
            printer.varying,
            printer.operations,
            list(zip(outputs, labels, strict=True)),
            summed=True,
            sums=[printer.vector(of(node)) for node in plain],
            products=[(_PRODUCTS[node.op], printer.vector(node.operands[0])) for node in merged],
        )

    logarithms = [node for node in _accumulated(rows) if node.op in _PRODUCTS]
    quick = [routine(f"{name}_quick_sum", "quick_sums", logarithms)] if logarithms else []
    return [routine(f"{name}_sum", "sums", []), *quick]


def _accumulated(rows: list[list[Value]]) -> list[Node]:
    return list(dict.fromkeys(term.varying for row in rows for term in row if term.varying is not None))
