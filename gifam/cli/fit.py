"""Fit a model to data. The exit status is 1 if the fit failed.

examples:
  gifam fit bearings --model gird
  gifam fit times.csv --baseline "1 - exp(-y^2)" --method mps
  gifam fit times.csv --cdf "1 - exp(-((x - t0)/s)^k)" --threshold t0 --json
"""

import argparse

import gifam
from gifam.cli.data import add_data_arguments, load
from gifam.cli.options import add_assignments, add_model_arguments, assignments, chosen_model
from gifam.cli.output import add_output_arguments, show


def configure(parser: argparse.ArgumentParser) -> None:
    add_model_arguments(parser)
    parser.add_argument("--method", default="mle", help="mle (the default), mps, lse or wlse")
    parser.add_argument("--ties", default="density", help="for spacings: density (the default) or share")
    add_assignments(parser, "--fixed", "hold a parameter")
    add_assignments(parser, "--start", "start a parameter here")
    add_output_arguments(parser)
    add_data_arguments(parser)


def run(args: argparse.Namespace) -> int:
    sample, description = load(args)
    fixed, start = assignments(args.fixed, "--fixed"), assignments(args.start, "--start")
    fit = gifam.fit(chosen_model(args), sample, args.method, fixed, start, ties=args.ties)
    show(args, fit.to_dict, repr(fit), fit._table(), [description])
    return int(fit.status == "failed")
