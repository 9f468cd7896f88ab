"""Recompute a paper's tables, and set each printed number beside ours.

PAPER is potdar_shirke, bakoban_abubaker, gied_spacings, jan_ahmad_jan, bi_gui or all. The exit status
is 0 whether or not the numbers agree.

examples:
  gifam reproduce potdar_shirke
  gifam reproduce potdar_shirke --table 2.5 --table 2.35
  gifam reproduce all --differing --markdown
"""

import argparse

from gifam.cli.options import listed
from gifam.cli.output import add_output_arguments, print_json
from gifam.cli.simulate import add_running_arguments, checked_overrides, cluster
from gifam.data.layout import Table
from gifam.errors import InputError
from gifam.version import VERSION


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paper", metavar="PAPER", help="a paper's name, or all")
    parser.add_argument(
        "--table", metavar="NUMBER", action="append", help="only this table, or `text`; may be repeated"
    )
    parser.add_argument("--differing", action="store_true", help="list only the numbers that differ")
    add_running_arguments(parser, "the paper's")
    add_output_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from gifam.studies.printed import PAPERS, Figure, paper_name
    from gifam.studies.reproduction import reproduce

    every, tables, overrides = (
        args.paper.lower() in ("all", "papers"),
        listed(args.table),
        checked_overrides(args),
    )
    if every and tables:
        raise InputError("--table goes with one paper, since each numbers its own tables.")
    if overrides.get("replications", 100) < 100:
        raise InputError("--replications must be at least 100 here, or the Monte Carlo errors mean little.")
    papers = list(PAPERS) if every else [paper_name(args.paper)]
    with cluster(args.scheduler) as client:
        running = {"threads": args.threads, "executor": client, "progress": args.progress, **overrides}
        results = [reproduce(paper, tables, **running) for paper in papers]
    if args.format == "json":
        data = [result.to_dict(differing=args.differing) for result in results]
        print_json(data if every else data[0])
    elif args.format == "csv":
        rows = [
            (result.paper, *figure._replace(printed=float(figure.printed)), result.seed, VERSION)  # type: ignore[arg-type]
            for result in results
            for figure in result.figures
            if not (args.differing and figure.agrees)
        ]
        print(Table(("paper", *Figure._fields, "seed", "version"), rows).render("csv"))
    else:
        print("\n\n\n".join(result.document(args.format, differing=args.differing) for result in results))
    return 0
