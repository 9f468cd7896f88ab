"""Printing a result in the format that was asked for."""

import argparse
import sys
from collections.abc import Callable, Sequence
from typing import Any

from gifam.data.layout import FORMATS, Table
from gifam.data.plain import plain


def add_output_arguments(
    parser: argparse.ArgumentParser, formats: Sequence[str] = FORMATS, shortcuts: Sequence[str] = ()
) -> None:
    """--format, --json and an option for each of `shortcuts`, which all set `args.format`."""
    group = parser.add_argument_group("output").add_mutually_exclusive_group()
    group.add_argument(
        "--format", type=str.lower, choices=[*formats, "json"], default="text", help="default: text"
    )
    for name in ("json", *shortcuts):
        group.add_argument(
            f"--{name}", dest="format", action="store_const", const=name, help=f"--format {name}"
        )


def show(
    args: argparse.Namespace, data: Callable[[], Any], text: str, table: Table, notes: Sequence[str] = ()
) -> None:
    """Print `text`, `table` or the JSON of `data()`.

    `notes`, such as what was read, go to standard error unless the format is text, so that the rest parses.
    """
    for note in notes:
        print(note, file=sys.stdout if args.format == "text" else sys.stderr)
    if args.format == "json":
        import json

        print(json.dumps(plain(data()), indent=2, allow_nan=False))
    else:
        print(text if args.format == "text" else table.render(args.format))
