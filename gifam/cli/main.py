"""The `gifam` command: finding the subcommand, and turning errors and warnings into plain lines."""

import argparse
import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

import gifam
from gifam.errors import GifamError, GifamWarning, unknown
from gifam.version import VERSION

# Each is a module of this package with `configure(parser)` and `run(args) -> int`. Its docstring is its help.
COMMANDS = {
    "fit": "fit a model to data",
    "compare": "rank models by how well they fit",
    "bayes": "Bayes estimates and credible intervals",
    "stress-strength": "estimate P(stress < strength) from two samples",
    "simulate": "run a Monte Carlo study",
    "reproduce": "recompute a paper's tables",
    "derive": "print a model's formulas, or its Cython",
    "audit": "check a paper's formulas",
    "models": "list the built-in models",
    "cache": "inspect or clear the compiled formulas",
}
BAD_INPUT = 2

_EXAMPLES = """\
examples:
  gifam fit bearings --model gird
  gifam fit times.csv --baseline "1 - exp(-y^2)"
  gifam audit papers

`gifam COMMAND --help` describes a command.
"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        message = re.sub(r"^argument (--\S+): (?=must|takes)", r"\1 ", message)
        self.exit(BAD_INPUT, f"gifam: error: {message}\nSee `{self.prog} --help`.\n")

    def shorten_usage(self) -> None:
        """Name the positional arguments alone: dozens of options would bury them."""
        words = ["%(prog)s"]
        for action in self._get_positional_actions():
            name = str(action.metavar or action.dest.upper())
            words.append(f"[{name}]" if action.nargs == "?" else name)
        self.usage = " ".join([*words, "[options]"])

    def read(self, arguments: list[str]) -> argparse.Namespace:
        """As `parse_args`, but with a suggestion for an argument that is not known."""
        args, extra = self.parse_known_args(arguments)
        if extra:
            self.error(f"unrecognized argument {extra[0]!r}. {self._suggestion(extra[0])}")
        return args

    def _suggestion(self, argument: str) -> str:
        import difflib

        options = self._option_string_actions
        if "--model" in options and argument.lower() in gifam.list_models():
            return f"Did you mean --model {argument}?"
        if near := difflib.get_close_matches(argument.partition("=")[0], options, n=1, cutoff=0.7):
            return f"Did you mean {near[0]}?"
        if argument.startswith("--"):
            return f"`{self.prog}` has no such option."
        return "Put a formula or a name with spaces in quotes."


def _overview() -> _Parser:
    listing = "\n".join(f"  {name:17}{summary}" for name, summary in COMMANDS.items())
    parser = _Parser(
        prog="gifam",
        usage="gifam [--help] [--version] COMMAND ...",
        description=f"Lifetime distributions from one formula.\n\ncommands:\n{listing}",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"gifam {VERSION}")
    return parser


def _run(arguments: list[str]) -> int:
    if arguments[:1] == ["help"]:
        arguments = [*arguments[1:2], "--help"]
    if not arguments or arguments[0].startswith("-"):
        overview = _overview()
        overview.read(arguments)
        overview.print_help(sys.stderr)
        return BAD_INPUT
    name, *rest = arguments
    if name not in COMMANDS:
        raise unknown("command", name, COMMANDS)
    command = import_module(f"gifam.cli.{name.replace('-', '_')}")
    description, _, examples = (command.__doc__ or "").partition("\n\nexamples:")
    parser = _Parser(
        prog=f"gifam {name}",
        description=description,
        epilog=f"examples:{examples}" if examples else None,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,  # an abbreviation would stop working when a later release adds an option
    )
    command.configure(parser)
    parser.shorten_usage()
    return int(command.run(parser.read(rest)))


def _show_warning(message: Warning | str, *where: Any, **more: Any) -> None:
    print(f"gifam: warning: {message}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a Greek letter must not crash an ASCII terminal
            stream.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.simplefilter("default", GifamWarning)
        warnings.showwarning = _show_warning
        try:
            status = _run(list(sys.argv[1:] if arguments is None else arguments))
            sys.stdout.flush()
            return status
        except SystemExit as stop:
            return int(stop.code or 0)
        except BrokenPipeError:  # the reader has gone, as `head` does
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        except (GifamError, OSError, MemoryError) as error:
            print(f"gifam: error: {str(error) or 'there is not enough memory'}", file=sys.stderr)
            return BAD_INPUT
        except KeyboardInterrupt:
            print("gifam: interrupted", file=sys.stderr)
            return 130
