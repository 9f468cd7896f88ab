"""Recomputing a paper's simulation tables.

A row of such a table holds the true parameters, the sample sizes and then a number for each column. A column
is named by its method, its target, for an interval its kind and level, and its measure.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from gifam.models.declare import as_model
from gifam.studies.plan import UNREFLECTED, Plan, Slot
from gifam.studies.planning import INTERVALS, Request, plan_for, subject_of
from gifam.studies.printed import Figure, agrees
from gifam.studies.result import Study

_PASSED_ON = ("model", "shared", "priors", "resamples", "draws", "keep_boundary")
_MOST_LEFT_OUT = 0.02  # of the replications
_MOST_ERROR = 1 / 3  # of an MSE

Cell = tuple[tuple[float, ...], tuple[int, ...]]


def plan_of(study: Mapping[str, Any], tables: list[Mapping[str, Any]], replications: int, seed: int) -> Plan:
    """The plan for some tables of one [[study]] of a paper's file, with only the cells that they print."""
    cells = dict.fromkeys(cell for table in tables for cell, _, _ in _rows(study, table))
    slots = [_column(name)[0] for table in tables for name in table["columns"]]
    methods, targets, intervals, levels = (
        [*filter(None, dict.fromkeys(own))] for own in zip(*slots, strict=True)
    )
    names, given = _names(study), {key: study[key] for key in _PASSED_ON if key in study}
    request = Request(
        **given,
        params=[dict(zip(names, point, strict=True)) for point in dict.fromkeys(point for point, _ in cells)],
        n=[sizes if len(sizes) > 1 else sizes[0] for sizes in dict.fromkeys(sizes for _, sizes in cells)],
        replications=replications,
        methods=methods,
        targets=targets,
        intervals=intervals,
        levels=levels or 0.95,
        seed=seed,
    )
    plan = plan_for(request, offered=(*INTERVALS, UNREFLECTED))
    return replace(
        plan,
        cells=tuple(cell for cell in plan.cells if (tuple(cell.point.params.values()), cell.sizes) in cells),
        slots=tuple(slot for slot in plan.slots if slot.interval is None or slot in slots),
    )


def comparer(study: Mapping[str, Any], ours: Study) -> Callable[[Mapping[str, Any]], Iterator[Figure]]:
    """A function that sets each number of a table beside ours."""
    found = {(ours._cells[cell], slot): figures for cell, slot, figures in ours._entries()}
    # The paper's error is ours at its number of replications.
    widening = math.sqrt(1 + ours.replications / study["replications"])

    def figures(table: Mapping[str, Any]) -> Iterator[Figure]:
        for (point, sizes), setting, row in _rows(study, table):
            for name, printed in zip(table["columns"], row, strict=True):
                slot, measure = _column(name)
                value, error = found[(*point, *sizes), slot][measure]
                if measure == "coverage":  # a run that never misses has an error all the same
                    share = (value + float(printed)) / 2
                    error = math.sqrt(share * (1 - share) / ours.replications)
                if not _has_moments(found[(*point, *sizes), Slot(slot.method, slot.target)], ours):
                    value = error = math.nan
                error *= widening
                yield Figure(
                    table["name"], setting, name, printed, value, error, agrees(printed, value, error)
                )

    return figures


def _has_moments(figures: Mapping[str, tuple[float, float]], ours: Study) -> bool:
    """Not where many fits run away, or where a few near a boundary make up the MSE: anything would agree."""
    mse, error = figures["mse"]
    erratic = ours._settings["keep_boundary"] and error > _MOST_ERROR * mse
    return figures["failed"][0] <= _MOST_LEFT_OUT * ours.replications and not erratic


def _names(study: Mapping[str, Any]) -> tuple[str, ...]:
    return subject_of(Request(as_model(study["model"]), shared=study.get("shared")), pairs=False).names


def _rows(study: Mapping[str, Any], table: Mapping[str, Any]) -> Iterator[tuple[Cell, str, list[str]]]:
    """Each row's cell, its description and its printed numbers."""
    names, inverse = _names(study), study.get("reciprocal")
    labels = [*(f"1/{name}" if name == inverse else name for name in names), *"nm"[: 1 + ("shared" in study)]]
    for words in map(str.split, table["rows"].splitlines()):
        point = tuple(
            1 / float(w) if name == inverse else float(w) for name, w in zip(names, words, strict=False)
        )
        setting = " ".join([study["model"], *map("=".join, zip(labels, words, strict=False))])
        yield (point, tuple(map(int, words[len(names) : len(labels)]))), setting, words[len(labels) :]


def _column(name: str) -> tuple[Slot, str]:
    method, target, *interval, measure = name.split()
    return Slot(method, target, interval[0], float(interval[1])) if interval else Slot(
        method, target
    ), measure
