"""The options for targets, intervals and saving, which `fit` and `stress-strength` share."""

import argparse
import os
from typing import TYPE_CHECKING, Any

import gifam
from gifam.cli.options import listed
from gifam.errors import InputError

if TYPE_CHECKING:
    from gifam.inference.intervals.results import Summary


def add_estimate_arguments(parser: argparse.ArgumentParser, targets: str, intervals: str) -> None:
    """`targets` and `intervals` are the help for --target and --interval."""
    group = parser.add_argument_group(
        "estimates (the first three may be repeated, or hold several between commas)"
    )
    group.add_argument("--target", "--targets", action="append", help=targets)
    group.add_argument("--interval", "--intervals", metavar="KIND", action="append", help=intervals)
    group.add_argument("--level", "--levels", action="append", help="default: 0.95")
    group.add_argument("--information", metavar="KIND", help="observed (the default) or expected")
    group.add_argument(
        "--bias-corrected", action="store_true", help="add Cox and Snell's corrected estimates"
    )
    group.add_argument("--resamples", type=int, help="for the bootstrap; default: up to 10000")
    group.add_argument("--seed", type=int, help="makes random draws repeatable")
    group.add_argument("--threads", type=int, help="default: all processors")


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
    if args.save is not None and not os.path.isdir(os.path.dirname(os.path.expanduser(args.save)) or "."):
        raise InputError(f"Cannot write {args.save!r}: its folder does not exist.")


def chosen_levels(args: argparse.Namespace) -> list[float]:
    try:
        return [float(level) for level in listed(args.level)] or [0.95]
    except ValueError:
        raise InputError(f"--level takes numbers such as 0.95, not {','.join(args.level)!r}.") from None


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


def add_save_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--save", metavar="FILE", help="write the fit with its data, for gifam.load or --model"
    )


def save(args: argparse.Namespace, fit: Any, *sources: str) -> None:
    """Write the file of --save, if there is one. It must not replace the data's files, `sources`."""
    if args.save is None:
        return
    path = os.path.expanduser(args.save)
    for source in map(os.path.expanduser, sources):
        if os.path.exists(path) and os.path.exists(source) and os.path.samefile(path, source):
            raise InputError(f"--save would replace the data in {args.save!r}. Name another file.")
    gifam.save(fit, args.save)
