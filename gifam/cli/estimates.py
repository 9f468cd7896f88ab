"""The options for targets, intervals and saving, which `fit`, `bayes` and `stress-strength` share."""

import argparse
import os
from typing import TYPE_CHECKING, Any

import gifam
from gifam.cli.options import (
    Options,
    add_assignments,
    add_list,
    add_random_arguments,
    listed,
    numbers,
    whole_number,
)
from gifam.cli.output import check_folder
from gifam.errors import InputError

if TYPE_CHECKING:
    from gifam.inference.intervals.results import Summary


def add_fitting_arguments(parser: argparse.ArgumentParser, methods: str) -> None:
    """`methods` is the help for --method."""
    parser.add_argument("--method", metavar="NAME", default="mle", help=methods)
    parser.add_argument(
        "--ties", metavar="RULE", default="density", help="for spacings: density (the default) or share"
    )
    add_assignments(parser, "--fixed", "hold a parameter")
    parser.add_argument(
        "--save", metavar="FILE", help="write the fit with its data, for gifam.load or --model"
    )


def add_target_arguments(parser: argparse.ArgumentParser, targets: str, intervals: str) -> Options:
    """Add a group of options, and return it. `targets` and `intervals` are the help for the first two."""
    group = parser.add_argument_group(
        "estimates (the first three may be repeated, or hold several between commas)"
    )
    add_list(group, "--target", "TARGET", targets)
    add_list(group, "--interval", "KIND", intervals)
    add_list(group, "--level", "LEVEL", "default: 0.95")
    add_random_arguments(group)
    return group


def add_estimate_arguments(parser: argparse.ArgumentParser, targets: str, intervals: str) -> None:
    """The same, with the options that only a fit has."""
    group = add_target_arguments(parser, targets, intervals)
    group.add_argument("--information", metavar="KIND", help="observed (the default) or expected")
    group.add_argument(
        "--bias-corrected", action="store_true", help="add Cox and Snell's corrected estimates"
    )
    group.add_argument(
        "--resamples", type=whole_number(1), metavar="N", help="for the bootstrap; default: up to 10000"
    )


def wants_summary(args: argparse.Namespace) -> bool:
    """Whether any of those options asks for more than the fit itself."""
    return bool(args.target or args.interval or args.level or args.information or args.bias_corrected)


def check_estimates(args: argparse.Namespace, *, resampled: bool = False) -> None:
    """Refuse options that could not be met, or that would do nothing, before the work is done.

    `resampled` says that the command has another use for --resamples.
    """
    chosen_levels(args)
    resampled = resampled or any(kind.lower().startswith("boot") for kind in listed(args.interval))
    if args.resamples is not None and not resampled:
        raise InputError("--resamples goes with --interval boot-p or boot-t.")
    if args.save is not None:
        check_folder(args.save)


def chosen_levels(args: argparse.Namespace) -> list[float]:
    return numbers(args.level, "--level", 0.95) or [0.95]


def summarise(args: argparse.Namespace, fit: Any, intervals: list[str]) -> "Summary":
    """The table that those options ask for."""
    summary: Summary = fit.summary(
        listed(args.target) or None,
        intervals=intervals or "auto",
        levels=chosen_levels(args),
        bias_corrected=args.bias_corrected,
        information=args.information or "observed",
        rng=args.seed,
        resamples=args.resamples,
        threads=args.threads,
    )
    return summary


def save(args: argparse.Namespace, fit: Any, *sources: str) -> None:
    """Write the file of --save, if there is one. It must not replace the data's files, `sources`."""
    if args.save is None:
        return
    path = os.path.expanduser(args.save)
    for source in map(os.path.expanduser, sources):
        if os.path.exists(path) and os.path.exists(source) and os.path.samefile(path, source):
            raise InputError(f"--save would replace the data in {args.save!r}. Name another file.")
    gifam.save(fit, args.save)
