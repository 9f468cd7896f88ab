"""Inspect or clear the cache of compiled formulas. GIFAM_CACHE_DIR moves it.

examples:
  gifam cache
  gifam cache clear
"""

import argparse

from gifam.cli.options import one_of
from gifam.cli.output import add_output_arguments, show
from gifam.data.layout import Table
from gifam.models import cache


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "action",
        nargs="?",
        default="list",
        help="default: list",
        **one_of("action", ("list", "clear", "path")),
    )
    parser.add_argument("--clear", action="store_true", help="the same as the action clear")
    add_output_arguments(parser)


def run(args: argparse.Namespace) -> int:
    folder = str(cache.folder())
    if args.clear or args.action == "clear":
        removed = cache.clear()
        text = f"Removed {removed} {'entry' if removed == 1 else 'entries'} from {folder}"
        show(
            args,
            lambda: {"folder": folder, "removed": removed},
            text,
            Table(("folder", "removed"), [(folder, removed)]),
        )
    elif args.action == "path":
        show(args, lambda: {"folder": folder}, folder, Table(("folder",), [(folder,)]))
    else:
        entries = cache.entries()
        table = Table(
            ("entry", "state", "bytes", "construction", "formula"), [tuple(e.values()) for e in entries]
        )
        text = f"{folder}\n\n{table.render()}" if entries else f"{folder} holds no compiled formulas."
        show(args, lambda: {"folder": folder, "entries": entries}, text, table)
    return 0
