"""Printing a result in the format that was asked for."""

import argparse
import os
import sys
from collections.abc import Callable, Sequence
from typing import Any

from gifam.cli.options import one_of
from gifam.data.layout import FORMATS, Table
from gifam.data.plain import plain
from gifam.errors import InputError


def add_output_arguments(parser: argparse.ArgumentParser, *more: str) -> None:
    """--format, and an option for each format, such as --json. `more` are the command's own formats."""
    formats = (*FORMATS, "json", *more)
    group = parser.add_argument_group("output").add_mutually_exclusive_group()
    group.add_argument("--format", default="text", help="default: text", **one_of("format", formats))
    for name in formats[1:]:
        group.add_argument(
            f"--{name}", dest="format", action="store_const", const=name, help=f"--format {name}"
        )


def check_folder(path: str) -> None:
    """Refuse a file that could not be written, before the work is done."""
    if not os.path.isdir(os.path.dirname(os.path.expanduser(path)) or "."):
        raise InputError(f"Cannot write {path!r}: its folder does not exist.")


def print_notes(args: argparse.Namespace, notes: Sequence[str]) -> None:
    """Notes, such as what was read, go to standard error unless the format is text: the rest must parse."""
    for note in notes:
        print(note, file=sys.stdout if args.format == "text" else sys.stderr)


def print_json(data: Any) -> None:
    import json

    print(json.dumps(plain(data), indent=2, allow_nan=False))


def show(
    args: argparse.Namespace, data: Callable[[], Any], text: str, table: Table, notes: Sequence[str] = ()
) -> None:
    """Print `notes`, and then `text`, `table` or the JSON of `data()`."""
    print_notes(args, notes)
    if args.format == "json":
        print_json(data())
    else:
        print(text if args.format == "text" else table.render(args.format))
