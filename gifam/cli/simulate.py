"""Run the Monte Carlo study that a TOML file describes.

A study file holds the arguments of gifam.simulate:

  model = "gird"
  params = [{ alpha = 0.5, lam = 1 }]
  n = [20, 50]
  replications = 10000
  targets = ["alpha", "R(2)"]
  intervals = ["wald", "log"]
  seed = 1

examples:
  gifam simulate study.toml
  gifam simulate study.toml --latex --measure bias,mse,coverage
  gifam simulate study.toml --output results.csv --plot mse.pdf
  gifam simulate study.toml --checkpoint study.checkpoint --scheduler tcp://HOST:8786
"""

import argparse
import contextlib
import os
import signal
import sys
import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from gifam.cli.options import add_list, add_progress_argument, add_random_arguments, listed, whole_number
from gifam.cli.output import add_output_arguments, check_folder, show
from gifam.cli.plotting import add_plot_arguments, check_plot, write_plot
from gifam.data.extras import require
from gifam.data.layout import Table
from gifam.errors import InputError

if TYPE_CHECKING:
    from gifam.studies.result import Study

_ENDINGS = {".csv": "csv", ".json": "json", ".md": "markdown", ".tex": "latex", ".txt": "text"}
_PATIENCE = 10  # seconds, for a scheduler to answer


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="STUDY", help="a TOML file, or - for standard input")
    add_running_arguments(parser, "the file's")
    parser.add_argument("--checkpoint", metavar="FILE", help="save the progress here, and resume from it")
    parser.add_argument("--check", action="store_true", help="check the file, and run nothing")
    add_list(parser, "--measure", "NAME", "those to print, such as bias,mse (default: all)")
    parser.add_argument(
        "--output",
        metavar="FILE",
        action="append",
        default=[],
        help="also write a .csv, .json, .md, .tex or .txt file; may be repeated",
    )
    add_output_arguments(parser)
    add_plot_arguments(parser, "mse (the default), coverage, bias, variance, length or failed")


def add_running_arguments(parser: argparse.ArgumentParser, default: str) -> None:
    """The options of every command that runs a study."""
    parser.add_argument(
        "--replications", type=whole_number(1), metavar="N", help=f"for each cell (default: {default})"
    )
    add_random_arguments(parser)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster of this scheduler")
    add_progress_argument(parser)


def run(args: argparse.Namespace) -> int:
    from gifam.data.decoding import source_name
    from gifam.data.documents import write_atomically
    from gifam.studies.checkpoint import Checkpoint
    from gifam.studies.keys import under
    from gifam.studies.planning import Request, plan_for
    from gifam.studies.simulation import study_of
    from gifam.studies.study_file import read_study
    from gifam.studies.typesetting import chosen_measures

    overrides = checked_overrides(args)
    measures = chosen_measures(listed(args.measure) or None)
    outputs = {path: _format_of(path) for path in args.output}
    _check_apart(args)
    check_plot(args, "Study")
    request = Request(**read_study(args.file) | overrides)
    checkpoint = None if args.checkpoint is None else Checkpoint(args.checkpoint)
    with under(source_name(args.file)):
        plan = plan_for(request, None if checkpoint is None else checkpoint.seed)
    if (args.plot_kind or "").lower() in ("coverage", "length") and not plan.settings["intervals"]:
        raise InputError(f"--plot-kind {args.plot_kind} needs a study with intervals.")
    if args.check:
        cells = f"{len(plan.cells):,} cell{'s' * (len(plan.cells) != 1)}"
        text = f"{source_name(args.file)} is valid: {cells} of {plan.replications:,} replications."
        size = {"cells": len(plan.cells), "replications": plan.replications}
        show(args, lambda: size, text, Table(list(size), [list(size.values())]))
        return 0
    with cluster(args.scheduler) as client, _resumable(args.checkpoint):
        study = study_of(plan, args.threads, client, checkpoint, args.progress, quiet=args.format == "text")
    try:
        for path, style in outputs.items():
            write_atomically(path, _text(study, style, measures))
    finally:  # the result is printed even if a file cannot be written
        sys.stdout.write(_text(study, args.format, measures))
    write_plot(args, study)
    return 0


def checked_overrides(args: argparse.Namespace) -> dict[str, int]:
    """The values of --replications and --seed, where they are given."""
    if args.threads is not None and args.scheduler is not None:
        raise InputError(
            "Give --threads or --scheduler, not both: a cluster's workers have their own threads."
        )
    return {name: getattr(args, name) for name in ("replications", "seed") if getattr(args, name) is not None}


@contextlib.contextmanager
def cluster(address: str | None) -> Iterator[Any]:
    """A Client of the Dask scheduler at `address`, or None without one."""
    if address is None:
        yield None
        return
    if not address.strip():  # Dask would start a cluster of its own
        raise InputError("--scheduler needs an address, such as tcp://HOST:8786.")
    require("distributed", "--scheduler")
    from distributed import Client, Security
    from distributed.comm.addressing import get_address_host_port

    try:
        get_address_host_port(address)  # a Client that is given a malformed address cannot be closed
        secure = address.startswith(("tls:", "wss:"))
        if secure and Security().get_connection_args("client")["ssl_context"] is None:
            raise ValueError("Dask's configuration has no TLS certificates for a client.")
        client = Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError, KeyError, NotImplementedError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address!r}: {error}") from None
    with client:
        if not client.nthreads():
            print("gifam: the cluster has no workers yet; waiting for one", file=sys.stderr)
        yield client


@contextlib.contextmanager
def _resumable(checkpoint: str | None) -> Iterator[None]:
    """Treat a batch system's SIGTERM as Ctrl-C, so that the checkpoint is brought up to date."""
    if checkpoint is None or threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    except KeyboardInterrupt:
        print(f"gifam: run the same command again to resume from {checkpoint}", file=sys.stderr)
        raise
    finally:
        signal.signal(signal.SIGTERM, before)


def _format_of(path: str) -> str:
    ending = os.path.splitext(path)[1].lower()
    if ending not in _ENDINGS:
        raise InputError(
            f"--output takes a file whose name ends in one of {', '.join(_ENDINGS)}, not {path!r}."
        )
    check_folder(path)
    return _ENDINGS[ending]


def _check_apart(args: argparse.Namespace) -> None:
    named = [os.path.realpath(os.path.expanduser(p)) for p in (args.file, args.checkpoint, *args.output) if p]
    if twice := next((path for path in named if named.count(path) > 1), None):
        raise InputError(
            f"{twice} is named twice. The study, the checkpoint and each output need a file each."
        )


def _text(study: "Study", style: str, measures: tuple[str, ...]) -> str:
    from gifam.studies.typesetting import document

    if style in ("csv", "json"):
        return study.to_csv() if style == "csv" else study.to_json()
    return document(study, style, measures) + "\n"
