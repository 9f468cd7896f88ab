"""Fit several models to data, and rank them by AIC. The exit status is 1 if none could be fitted.

examples:
  gifam compare bearings
  gifam compare bearings --model gied,gird,weibull --plot fits.pdf
  gifam compare times.csv --model weibull --baseline "1 - exp(-y^k)" --format latex
  gifam compare glass --model gied --method mle,mps,lse
"""

import argparse
import math
import re
from typing import TYPE_CHECKING, Any

import gifam
from gifam.cli.data import add_data_arguments, load
from gifam.cli.options import add_list, add_model_arguments, listed, named_model
from gifam.cli.output import add_output_arguments, show
from gifam.cli.plotting import add_plot_arguments, check_plot, write_plot
from gifam.data.layout import Table
from gifam.errors import InputError

if TYPE_CHECKING:
    from gifam.inference.ranking import Entry
    from gifam.models.model import Model

# A figure's heading and its decimals.
_COLUMNS = {
    "neg_loglik": ("-log L", 4),
    "aic": ("AIC", 3),
    "delta_aic": ("dAIC", 3),
    "aicc": ("AICc", 3),
    "bic": ("BIC", 3),
    "ks": ("K-S", 5),
}


def configure(parser: argparse.ArgumentParser) -> None:
    add_model_arguments(parser, several=True)
    add_list(parser, "--method", "NAME", "mle (the default), mps, lse or wlse, or several between commas")
    add_output_arguments(parser)
    add_plot_arguments(
        parser, "of the best five: cdf (the default), pdf, reliability, hazard, cumhazard, pp or qq"
    )
    add_data_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from gifam.inference.ranking import label, rank

    check_plot(args, "several Fit")
    sample, description = load(args)
    entries = rank(sample, _models(args) or None, listed(args.method) or "mle")
    by_method = len({entry.method for entry in entries}) > 1
    labels = [label((entry.model, entry.method) if by_method else entry.model) for entry in entries]
    remarks = [f"{name}: {e.message}" for name, e in zip(labels, entries, strict=True) if e.message]
    table = _table(entries, by_method, exact=args.format == "csv")
    text = "\n\n".join(filter(None, [table.render(), "\n".join(remarks)]))
    notes = [description, *(remarks if args.format not in ("text", "json") else [])]
    show(args, lambda: {"n": sample.n, "models": list(map(_record, entries))}, text, table, notes)
    ranked = {name: e.fit for name, e in zip(labels, entries, strict=True) if not math.isnan(e.aic)}
    if ranked:
        write_plot(args, dict(list(ranked.items())[:5]))
    return int(not ranked)


def _models(args: argparse.Namespace) -> "list[Model]":
    """--real and --threshold hold for each formula that has such a parameter."""
    real, formulas = listed(args.real), [*args.baseline, *args.cdf]
    if args.exponentiated and not args.baseline:
        raise InputError("--exponentiated goes with --baseline.")
    if args.threshold is not None and not any(_among([args.threshold], cdf) for cdf in args.cdf):
        raise InputError(f"--threshold {args.threshold}: no formula of --cdf has this parameter.")
    for name in real:
        if not any(_among([name], formula) for formula in formulas):
            raise InputError(f"--real {name}: no formula of --baseline or --cdf has this parameter.")
    names = [one for name in listed(args.model) for one in (gifam.list_models() if name == "all" else [name])]
    construct = gifam.exponentiated if args.exponentiated else gifam.inverted
    thresholds = [] if args.threshold is None else [args.threshold]
    return [
        *map(named_model, names),
        *(construct(baseline, real=_among(real, baseline)) for baseline in args.baseline),
        *(gifam.from_cdf(cdf, _among(real, cdf), *_among(thresholds, cdf)) for cdf in args.cdf),
    ]


def _among(names: list[str], formula: str) -> list[str]:
    from gifam.models.spelling import spelled_out

    words = re.findall(r"[^\W\d]\w*", spelled_out(formula))
    return [name for name in names if spelled_out(name) in words]


def _record(entry: "Entry") -> dict[str, Any]:
    fields = {name: getattr(entry, name) for name in ("model", "method", "k", *_COLUMNS, "status", "message")}
    return fields | {"params": entry.fit and entry.fit.params, "se": entry.fit and entry.fit.se}


def _table(entries: "list[Entry]", by_method: bool, *, exact: bool) -> Table:
    if exact:
        names = ("model", "method", "k", *_COLUMNS, "status")
        return Table(names, [[getattr(entry, name) for name in names] for entry in entries])
    rows = [
        [
            entry.model,
            *[entry.method] * by_method,
            entry.k,
            *(_Decimals(getattr(entry, name), places) for name, (_, places) in _COLUMNS.items()),
            entry.status,
        ]
        for entry in entries
    ]
    headings = (heading for heading, _ in _COLUMNS.values())
    return Table(("model", *["method"] * by_method, "k", *headings, "status"), rows)


class _Decimals(float):
    """A number with a set count of decimals, so that the points of a column line up."""

    places: int

    def __new__(cls, value: float, places: int) -> "_Decimals":
        number = super().__new__(cls, value)
        number.places = places
        return number

    def __format__(self, spec: str) -> str:
        return format(float(self), f".{self.places}f" if abs(self) < 1e12 else spec)
