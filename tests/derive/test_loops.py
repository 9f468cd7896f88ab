"""Cut into loops, a routine computes what its steps do in one."""

import math
import re
from collections import Counter

import pytest

from gifam.derive.loops import Step, in_loops

STEPS = [
    Step("x", "load", "column[i]"),
    Step("t0", "reciprocal", "1.0 + x"),
    Step("t1", "exp", "-x * t0"),
    Step("t2", "log", "t1 + t0"),
    Step("pair0", "decay_and_rise", "t2 * t2"),
    Step("t3", "", "pair0.rise * t0 + t1"),
    Step("t4", "exp", "x"),  # no result needs it
]


def run(loops, column):
    """The statements as Python, in which an array is a dict. Returns each t3, and the calls made."""
    calls = Counter()

    class Pair:
        def __init__(self, u):
            self.rise = -math.expm1(-u)

    def counted(function):
        return lambda a: calls.update([function]) or function(a)

    def finish(function):
        return lambda array, size: array.update({i: counted(function)(array[i]) for i in range(size)})

    names = {
        "column": column,
        "load": float,
        "reciprocal": counted(lambda a: 1 / a),
        "log": counted(math.log),
    }
    names |= dict.fromkeys(["keep", "begin_exp", "begin_decay"], dict.__setitem__)
    names |= dict.fromkeys(["kept", "kept_decay"], dict.__getitem__)
    names |= {"finish_exp": finish(math.exp), "finish_decay": finish(Pair)}
    names |= {array: {} for array in loops.kept}
    results = []
    for body, after in [*((loop.body, loop.after) for loop in loops.early), (loops.last, [])]:
        own = [dict(names, i=i) for i in range(len(column))]  # only an array outlives its loop
        for scope in own:
            exec("\n".join(body).replace("&", ""), scope)
        exec(re.sub("block.size", str(len(column)), "\n".join(after).replace("&", "")), names)
        results = [scope.get("t3") for scope in own]
    return results, calls


def test_the_results_are_the_same_and_no_function_is_computed_twice():
    column, loops = [0.3, 2.0, 7.5], in_loops(STEPS, ["2.0 * t3"])
    results, calls = run(loops, column)
    for x, result in zip(column, results, strict=True):
        decay = math.exp(-x / (1 + x))
        assert result == pytest.approx(
            (1 - math.exp(-(math.log(decay + 1 / (1 + x)) ** 2))) / (1 + x) + decay
        )
    assert len(loops.early) == 3
    assert list(calls.values()) == [3] * 4


def test_plain_arithmetic_stays_in_one_loop():
    loops = in_loops(STEPS, ["t0"])
    assert (loops.early, loops.kept) == ([], [])
    assert loops.last == ["x = load(column[i])", "t0 = reciprocal(1.0 + x)"]
