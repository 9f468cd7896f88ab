"""A graph of machine operations in which equal subexpressions are one node.

Every value is kept as number * (what depends on the parameters alone) * (what depends on x), so that the
first two are computed outside the loop over the observations.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple


@dataclass(eq=False)
class Node:
    """One operation. `op` is "leaf", "sum", "product", "same", or the name of a function in the core.

    A sum's `operands` are added with `weights`. `origin` is the SymPy function that the node computes.
    """

    index: int
    op: str
    operands: tuple["Value", ...]
    varies: bool  # with x
    text: str = ""
    origin: Any = None


class Value(NamedTuple):
    """number * fixed * varying, where a missing node is 1."""

    number: float
    fixed: Node | None = None
    varying: Node | None = None

    @property
    def nodes(self) -> list[Node]:
        return [node for node in (self.fixed, self.varying) if node is not None]

    def times(self, number: float) -> "Value":
        return self._replace(number=self.number * number) if number else ZERO


ZERO, ONE = Value(0.0), Value(1.0)


def _order(value: Value) -> tuple[int, int]:
    return tuple(-1 if node is None else node.index for node in (value.varying, value.fixed))  # type: ignore[return-value]


class Graph:
    """Builds values. Nothing is reordered, so a derivative rule decides what is multiplied first."""

    def __init__(self) -> None:
        self._nodes: dict[tuple[Any, ...], Node] = {}

    def node(
        self, op: str, *operands: Value, text: str = "", varies: bool = False, origin: Any = None
    ) -> Value:
        key = (op, operands, text, origin)
        if key not in self._nodes:
            varies = varies or any(operand.varying is not None for operand in operands)
            self._nodes[key] = Node(len(self._nodes), op, operands, varies, text, origin)
        return of(self._nodes[key])

    def multiply(self, a: Value, b: Value) -> Value:
        if not (a.number and b.number):
            return ZERO
        return Value(
            a.number * b.number, self._product(a.fixed, b.fixed), self._product(a.varying, b.varying)
        )

    def _product(self, a: Node | None, b: Node | None) -> Node | None:
        if a is None or b is None:
            return a or b
        return self.node("product", *sorted((of(a), of(b)), key=_order)).nodes[0]

    def reciprocal(self, a: Value) -> Value:
        result = Value(1 / a.number) if a.number else Value(float("inf"))
        for node in a.nodes:
            inverse = node.operands[0] if node.op == "reciprocal" else self.node("reciprocal", of(node))
            result = self.multiply(result, inverse)
        return result

    def power(self, a: Value, exponent: int) -> Value:
        if exponent < 0:
            return self.power(self.reciprocal(a), -exponent)
        if exponent < 2:
            return a if exponent else ONE
        half = self.power(a, exponent // 2)
        square = self.multiply(half, half)
        return self.multiply(square, a) if exponent % 2 else square

    def add(self, terms: Iterable[Value]) -> Value:
        """The sum, with the weights of each varying node gathered into one."""
        weights: dict[Node | None, dict[Node | None, float]] = {}
        for number, fixed, varying in terms:
            row = weights.setdefault(varying, {})
            row[fixed] = row.get(fixed, 0.0) + number
        gathered = (
            self._sum([Value(number, fixed) for fixed, number in row.items()])._replace(varying=varying)
            for varying, row in weights.items()
        )
        return self._sum(list(gathered))

    def _sum(self, terms: list[Value]) -> Value:
        terms = sorted((term for term in terms if term.number), key=_order)
        if len(terms) < 2:
            return terms[0] if terms else ZERO
        # A sum and its negative share a node, and so do its multiples by one fixed factor.
        common = terms[0].fixed if all(term.fixed is terms[0].fixed for term in terms) else None
        if common is not None:
            terms = [term._replace(fixed=None) for term in terms]
        sign = 1.0 if terms[0].number > 0 else -1.0
        return self.multiply(Value(sign, common), self.node("sum", *(term.times(sign) for term in terms)))

    def linear_terms(self, value: Value) -> list[Value]:
        """`value` as terms whose varying parts are not sums."""
        if value.varying is None or value.varying.op != "sum":
            return [value] if value.number else []
        weight = value._replace(varying=None)
        return [t for term in value.varying.operands for t in self.linear_terms(self.multiply(weight, term))]


def of(node: Node) -> Value:
    """The value of one node."""
    return Value(1.0, None, node) if node.varies else Value(1.0, node)
