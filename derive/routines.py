"""The functions of a kernel, each as the lines that a template needs."""

from dataclasses import dataclass, field

import sympy

from .construct import Family
from .differentiate import Differentiator
from .forms import Forms
from .graph import Node, Value, of
from .loops import Loops, in_loops
from .lower import Lowering
from .printer import Lines, Printer

_MAX_ACCUMULATORS = 24
# Logarithms whose sum can be taken through a product: the core's function, and its number of operands.
_PRODUCTS = {
    "log": ("times", 1),
    "log_pair": ("times_pair", 2),
    "log_rise": ("times_rise", 1),
    "log1p": ("times_one_plus", 1),
    "softplus": ("times_one_plus", 1),
}


@dataclass(frozen=True)
class Routine:
    """One generated function, and the place in the kernel table that holds it.

    `fixed` are the assignments before the `loops` over the observations, which assign to `names`. A per-point
    routine stores `outputs` for each observation. A summed one adds up `sums` and `products`, and computes
    `outputs` from the totals.
    """

    name: str
    slot: str
    summary: str
    fixed: Lines
    names: dict[str, list[str]]  # by type
    loops: Loops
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
        safe, quick = _summed(family, name, parts, False), _summed(family, name, forms.quick_sums[name], True)
        result += [safe, quick] if quick.products or quick.operations < safe.operations else [safe]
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
    return Routine(name, slot, summary, *_body(printer, [text for text, _ in outputs]), outputs)


def _body(printer: Printer, results: list[str]) -> tuple[Lines, dict[str, list[str]], Loops, int]:
    names: dict[str, list[str]] = {"vec": [], "Decay": []}
    for step in printer.varying:
        names["Decay" if step.function == "decay_and_rise" else "vec"].append(step.name)
    return printer.fixed, names, in_loops(printer.varying, results), printer.operations


def _summed(family: Family, name: str, parts: tuple[sympy.Expr, sympy.Expr], quick: bool) -> Routine:
    """The weighted sum. The `quick` one has no guards, and takes a sum of logarithms as one of a product."""
    lower = Lowering(family.parameters, positive_parameters(family), guarded=not quick)
    differentiator = Differentiator(lower)
    values = [entry for part in parts for entry in differentiator.jet(lower(part))]
    rows = [lower.graph.linear_terms(value) for value in values]
    if len(_accumulated(rows)) > max(_MAX_ACCUMULATORS, len(values)):  # one for each derivative is then fewer
        firsts = (0, len(values) // 2)
        rows = [row if i in firsts or not row else [values[i]] for i, row in enumerate(rows)]

    merged = [node for node in _accumulated(rows) if quick and node.op in _PRODUCTS]
    plain = [node for node in _accumulated(rows) if node not in merged]
    factors = [node.operands[: _PRODUCTS[node.op][1]] for node in merged]
    weights = [term._replace(varying=None) for row in rows for term in row]
    printer = Printer([*map(of, plain), *(operand for factor in factors for operand in factor), *weights])
    totals = {None: "count"} | {node: f"sum{i}" for i, node in enumerate(plain + merged)}
    outputs = [printer.total((t._replace(varying=None), totals[t.varying]) for t in row) for row in rows]
    sums = [printer.vector(of(node)) for node in plain]
    products = [
        (
            _PRODUCTS[node.op][0],
            ", ".join(map(printer.decay if node.op == "log_rise" else printer.vector, factor)),
        )
        for node, factor in zip(merged, factors, strict=True)
    ]
    return Routine(
        f"{name}_{'quick_' * quick}sum",
        f"{'quick_' * quick}sums[{name.upper()}]",
        f"The sum of {_TITLES[name]} and its derivatives" + ", for weights of 0 or 1" * quick,
        *_body(printer, [*sums, *(text for _, text in products)]),
        list(zip(outputs, [*_labels(family, "the rest"), *_labels(family, "the linear part")], strict=True)),
        summed=True,
        sums=sums,
        products=products,
    )


def _accumulated(rows: list[list[Value]]) -> list[Node]:
    return list(dict.fromkeys(term.varying for row in rows for term in row if term.varying is not None))
