"""Check the formulas in a claims file against those that follow from the model.

The exit status is 0 if all are correct, 1 if any is wrong, 2 for bad input, and 3 if none is wrong
but some are undecided.

examples:
  gifam audit papers
  gifam audit bi_gui --csv
  gifam audit claims.toml --data times.csv --markdown
"""

import argparse

import gifam
from gifam.cli.data import add_reading_arguments, check_unread, load
from gifam.cli.options import add_progress_argument
from gifam.cli.output import add_output_arguments, print_notes, show
from gifam.errors import InputError

_STATUS = {True: 0, False: 1, None: 3}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        help="a claims file, - for standard input, a paper's name, or `papers` for all five",
    )
    parser.add_argument(
        "--data",
        action="append",
        default=[],
        help="a file or a bundled data set, on which to show the effects; twice for two populations",
    )
    parser.add_argument(
        "--proof-seconds", type=float, default=1.0, metavar="S", help="for each claim's proof (default: 1)"
    )
    add_progress_argument(parser)
    add_output_arguments(parser)
    add_reading_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if len(args.data) > 2:
        raise InputError("Give --data once, or twice for a claim about two populations.")
    if not args.data:
        check_unread(args)
    loaded = [load(args, source=source) for source in args.data]
    samples, notes = [sample for sample, _ in loaded], [description for _, description in loaded]
    data = samples[0] if len(samples) == 1 else samples or None
    report = gifam.audit_file(args.file, data=data, proof_seconds=args.proof_seconds, progress=args.progress)
    if args.format == "markdown":  # a whole document, of which the table is a part
        print_notes(args, notes)
        print(report.to_markdown().rstrip())
    else:
        show(args, report.to_dict, repr(report), report._table(), notes)
    return _STATUS[report.correct]
