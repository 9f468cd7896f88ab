"""Cutting a routine's work on each observation into several short loops.

A processor overlaps few turns of a loop whose steps form one long chain. So an exponential is begun in one
loop and finished in another, and a logarithm that feeds a slow function ends its loop too. A kernel is then
about a quarter quicker.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

# The functions that the core computes in two parts, and the word in the names of those parts.
_IN_PARTS = {"exp": "exp", "decay_and_rise": "decay"}
_LOGARITHMS = ("log", "log1p", "log1p_gap", "log_pair", "log_rise", "softplus", "log_add_exp")
_SLOW = (*_IN_PARTS, *_LOGARITHMS, "expm1")
_CHEAP = ("", "load", "capped")  # quicker to repeat than to keep


class Step(NamedTuple):
    """name = function(arguments), or for arithmetic just name = arguments."""

    name: str
    function: str
    arguments: str

    @property
    def text(self) -> str:
        return f"{self.function}({self.arguments})" if self.function else self.arguments

    @property
    def array(self) -> str:
        return f"{self.name}_kept"

    def computing(self) -> str:
        """The statement that computes it, or begins to."""
        if self.function in _IN_PARTS:
            return f"begin_{_IN_PARTS[self.function]}(&{self.array}, i, {self.arguments})"
        return f"{self.name} = {self.text}"

    def reading(self) -> str:
        """The statement that gets it from an earlier loop."""
        return f"{self.name} = kept{'_decay' * (self.function == 'decay_and_rise')}(&{self.array}, i)"


@dataclass
class Loop:
    """The statements of a loop over the observations, and those that follow it."""

    body: list[str] = field(default_factory=list)
    after: list[str] = field(default_factory=list)

    def keep(self, step: Step) -> None:
        """Leave one of this loop's steps for a later loop to read."""
        if step.function in _IN_PARTS:
            self.after.append(f"finish_{_IN_PARTS[step.function]}(&{step.array}, block.size)")
        else:
            self.body.append(f"keep(&{step.array}, i, {step.name})")


class Loops(NamedTuple):
    """`last` ends with every name that the routine's results need. `kept` names the arrays between loops."""

    early: list[Loop]
    last: list[str]
    kept: list[str]


def in_loops(steps: list[Step], results: Iterable[str]) -> Loops:
    """Arrange `steps`, which are in order, for a routine that uses the expressions in `results`."""
    named = {step.name: step for step in steps}

    def mentioned(text: str) -> list[str]:
        return [word for word in re.findall(r"(?<![.\w])\w+", text) if word in named]

    needs = {step.name: mentioned(step.arguments) for step in steps}
    ends = mentioned(" ".join(results))
    slow = [name for name in _sources(needs, ends, set()) if named[name].function in _SLOW]
    feeding = _sources(needs, [name for later in slow for name in needs[later]], set())
    cuts = [name for name in slow if named[name].function in _IN_PARTS or name in feeding]
    level: dict[str, int] = {}
    for name in named:
        level[name] = max((level[other] + (other in cuts) for other in needs[name]), default=0)
    goals = [[name for name in cuts if level[name] == k] for k in sorted({level[name] for name in cuts})]
    goals.append(ends)

    loops = [Loop() for _ in goals]
    homes: dict[str, Loop] = {}  # where each step that is worth keeping is computed
    kept: list[str] = []
    for loop, goal in zip(loops, goals, strict=True):
        wanted = _sources(needs, goal, set(homes))
        for step in (step for step in steps if step.name in wanted):
            if step.name not in homes:
                loop.body.append(step.computing())
                homes |= {} if step.function in _CHEAP else {step.name: loop}
                continue
            loop.body.append(step.reading())
            if step.array not in kept:
                kept.append(step.array)
                homes[step.name].keep(step)
    return Loops(loops[:-1], loops[-1].body, kept)


def _sources(needs: dict[str, list[str]], names: Iterable[str], known: set[str]) -> set[str]:
    """`names` and all that they need, but not what is needed only for `known`."""
    found, pending = set(), list(names)
    while pending:
        name = pending.pop()
        if name not in found:
            found.add(name)
            pending += [] if name in known else needs[name]
    return found
