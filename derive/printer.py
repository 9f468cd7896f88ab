"""From values in the graph to lines of Cython. The templates put the loops around them."""

import math
from collections import Counter
from collections.abc import Collection, Iterable

from .graph import Node, Value

_MAX_INLINE = 60  # characters
# Functions of dozens of steps. Those of the first kind share none with another function of their operand.
_SLOW_ALONE = ("exp", "log", "log1p", "log1p_gap", "softplus")
_SLOW = (*_SLOW_ALONE, "expm1", "decay", "rise", "rise_slope", "log_rise", "log_add_exp")

Lines = list[tuple[str, str]]  # each a name, and the text assigned to it


class Printer:
    """Names each node that is used twice, or is a function call, and writes the rest in place.

    `fixed` and `varying` collect the assignments that stand before the loop and inside it.
    """

    def __init__(self, roots: Iterable[Value]) -> None:
        self.fixed: Lines = []
        self.varying: Lines = []
        self.operations = 0
        self._text: dict[Node, str] = {}
        self._uses: Counter[Node] = Counter()
        self._named: Counter[str] = Counter()
        self._roots = list(roots)
        pending = self._roots.copy()
        while pending:
            for node in pending.pop().nodes:
                self._uses[node] += 1
                if self._uses[node] == 1:
                    pending += node.operands
        for node in sorted(self._uses, key=lambda node: node.index):
            self._define(node)

    def stages(self) -> tuple[Lines, list[str], Lines]:
        """The assignments of a first loop, the names that it keeps, and the assignments of the main loop.

        A slow function that feeds another goes in the first. The processor overlaps few turns of a loop whose
        steps form one long chain, and two short loops are then a quarter quicker.
        """
        ends = [root.varying for root in self._roots if root.varying is not None]
        slow = [node for node in _sources(ends) if node.op in _SLOW]
        feeding = _sources(node for later in slow for node in _inputs(later))
        kept = [
            n for n in slow if n.op in _SLOW_ALONE and n in feeding and not _sources(_inputs(n)) & set(slow)
        ]
        names = [name for name, _ in self.varying if name in map(self._text.get, kept)]
        main = [
            (name, f"load(&{name}_kept[i])" if name in names else text)
            for name, text in self._lines(_sources(ends, kept))
        ]
        return self._lines(_sources(kept)), names, main

    def _lines(self, nodes: set[Node]) -> Lines:
        names = {self._text[node] for node in nodes}
        return [line for line in self.varying if line[0] in names]

    def vector(self, value: Value) -> str:
        """The text of a value as a vector."""
        return self.product(value) if value.nodes else f"splat({self.product(value)})"

    def product(self, value: Value, last: str | None = None) -> str:
        """The text of a value, times `last` if that is given."""
        factors = [self._text[node] for node in value.nodes] + ([last] if last else [])
        if not factors or abs(value.number) != 1:
            factors.insert(0, _literal(abs(value.number)))
        if len(factors) == 1 and value.number > 0:
            return factors[0].removeprefix("(").removesuffix(")") if factors[0][0] == "(" else factors[0]
        return "-" * (value.number < 0) + " * ".join(factors)

    def total(self, terms: Iterable[tuple[Value, str | None]]) -> str:
        """The text of a sum of products."""
        first, *others = [self._term(value, last) for value, last in terms] or ["splat(0.0)"]
        return first + "".join(f" - {term[1:]}" if term[0] == "-" else f" + {term}" for term in others)

    def _term(self, value: Value, last: str | None) -> str:
        if value.number == 1 and len(value.nodes) == 1 and not last:
            return self._text[value.nodes[0]]  # in its brackets, which fix the order of the additions
        return self.product(value, last)

    def _define(self, node: Node) -> None:
        if node.op == "leaf":
            self._text[node] = name = node.text.replace("[", "").replace("]", "")
            source = f"&block.{name}[i]" if node.varies else node.text
            (self.varying if node.varies else self.fixed).append((name, f"load({source})"))
            return
        operands = node.operands
        if node.op == "sum":
            text = self.total((term, None) for term in operands)
        elif node.op == "product":
            text = " * ".join(self._text[factor.nodes[0]] for factor in operands)
        elif node.op == "same":
            text = self.vector(operands[0])
        else:
            text = f"{node.op}({', '.join(map(self.vector, operands))})"
        if text.isidentifier():
            self._text[node] = text
            return
        self.operations += node.varies * (len(operands) - 1 if node.op == "sum" else 1)
        if (
            node.op in ("sum", "product")
            and self._uses[node] == 1
            and node.varies
            and len(text) < _MAX_INLINE
        ):
            self._text[node] = f"({text})"
        else:
            lines, letter = (self.varying, "t") if node.varies else (self.fixed, "c")
            self._text[node] = f"{letter}{self._named[letter]}"
            self._named[letter] += 1
            lines.append((self._text[node], text))


def _inputs(node: Node) -> list[Node]:
    return [operand.varying for operand in node.operands if operand.varying is not None]


def _sources(nodes: Iterable[Node], known: Collection[Node] = ()) -> set[Node]:
    """`nodes`, and all that varies with x and is needed for them, but not what is needed only for `known`."""
    found, pending = set(), list(nodes)
    while pending:
        node = pending.pop()
        if node not in found:
            found.add(node)
            pending += [] if node in known else _inputs(node)
    return found


def _literal(number: float) -> str:
    if math.isfinite(number):
        return repr(number)
    return "libm.NAN" if math.isnan(number) else "libm.INFINITY"
