"""Check the formulas in a claims file against those that follow from the model.

The exit status is 0 if all are correct, 1 if any is wrong, 2 for bad input, and 3 if none is wrong
but some are undecided.

examples:
  gifam audit papers
  gifam audit claims.toml --data times.csv --markdown
"""

import argparse
import json

import gifam
from gifam.cli.output import add_output_arguments
from gifam.errors import InputError

_STATUS = {True: 0, False: 1, None: 3}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="a claims file, - for standard input, or `papers` for the five papers"
    )
    parser.add_argument(
        "--data",
        action="append",
        help="a file or a bundled data set, on which to show the effects; twice for two populations",
    )
    parser.add_argument(
        "--proof-seconds", type=float, default=1.0, metavar="S", help="for each claim's proof (default: 1)"
    )
    parser.add_argument(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="show a progress bar (default: in a terminal)",
    )
    add_output_arguments(parser, ("text", "markdown"), ("markdown",))


def run(args: argparse.Namespace) -> int:
    if args.data and len(args.data) > 2:
        raise InputError("Give --data once, or twice for a claim about two populations.")
    data = args.data[0] if args.data and len(args.data) == 1 else args.data
    report = gifam.audit_file(args.file, data=data, proof_seconds=args.proof_seconds, progress=args.progress)
    if args.format == "json":
        print(json.dumps(report.to_dict(), indent=2, allow_nan=False))
    else:
        print(report.to_markdown().rstrip() if args.format == "markdown" else report)
    return _STATUS[report.correct]
