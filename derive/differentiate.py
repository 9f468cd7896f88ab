"""Derivatives in the kernel's coordinates: SymPy's rule for each function, chained on the graph."""

from .graph import ONE, ZERO, Node, Value, of
from .lower import Lowering
from .primitives import Log


class Differentiator:
    """Differentiates the values of one `Lowering`, sharing every intermediate result."""

    def __init__(self, lower: Lowering) -> None:
        self.lower, self.graph = lower, lower.graph
        self._done: dict[tuple[Node, int], Value] = {}

    def jet(self, value: Value) -> list[Value]:
        """The value, the gradient, then the Hessian's lower triangle by rows."""
        indices = range(len(self.lower.coordinates))
        gradient = [self.of_value(value, i) for i in indices]
        return [value, *gradient, *(self.of_value(gradient[i], j) for i in indices for j in range(i + 1))]

    def of_value(self, value: Value, index: int) -> Value:
        graph, terms = self.graph, []
        if value.fixed is not None:
            terms.append(graph.multiply(self._of_node(value.fixed, index), value._replace(fixed=None)))
        if value.varying is not None:
            terms.append(graph.multiply(value._replace(varying=None), self._of_node(value.varying, index)))
        return graph.add(terms)

    def _of_node(self, node: Node, index: int) -> Value:
        if (node, index) not in self._done:
            self._done[node, index] = self._rule(node, index)
        return self._done[node, index]

    def _rule(self, node: Node, index: int) -> Value:
        graph, operands = self.graph, node.operands

        def rate(value: Value) -> Value:
            return self.of_value(value, index)

        if node.op == "leaf":
            return ONE if of(node) == self.lower.coordinates[index] else ZERO
        if node.op == "sum":
            return graph.add(map(rate, operands))
        if node.op == "product":
            a, b = operands
            return graph.add([graph.multiply(rate(a), b), graph.multiply(a, rate(b))])
        if node.op == "reciprocal":  # the relative rate first: 1/v**2 would overflow long before 1/v
            return graph.multiply(of(node), graph.multiply(rate(operands[0]), of(node))).times(-1)
        if node.op == "unless_below":
            return rate(operands[0])
        if node.op == "larger":
            return ZERO
        if node.op == "if_less":
            then, otherwise = map(rate, operands[2:])
            return then if then == otherwise else graph.node("if_less", *operands[:2], then, otherwise)
        if node.op == "sqrt":
            return graph.multiply(rate(operands[0]), graph.reciprocal(of(node))).times(0.5)
        if isinstance(node.origin, Log):
            return graph.multiply(rate(operands[0]), graph.reciprocal(operands[0]))
        terms = []
        for position, argument in enumerate(node.origin.args, 1):
            inner = rate(self.lower(argument))
            if inner.number:
                terms.append(graph.multiply(self._outer(node, position), inner))
        return graph.add(terms)

    def _outer(self, node: Node, position: int) -> Value:
        rule = node.origin.fdiff(position)
        return of(node) if rule == node.origin else self.lower(rule)
