"""Fit a model to data. The exit status is 1 if the fit failed.

examples:
  gifam fit bearings --model gird
  gifam fit bearings --model gird --target "alpha,R(40)" --interval profile,pivot --level 0.9,0.95
  gifam fit times.csv --baseline "1 - exp(-y^2)" --method mps --goodness --plot fit.pdf
  gifam fit times.csv --cdf "1 - exp(-((x - t0)/s)^k)" --threshold t0 --json
"""

import argparse

import gifam
from gifam.cli import estimates
from gifam.cli.data import add_data_arguments, load
from gifam.cli.options import add_assignments, add_model_arguments, assignments, chosen_model, listed
from gifam.cli.output import add_output_arguments, show
from gifam.cli.plotting import add_plot_arguments, check_plot, write_plot

_BANDED = ("cdf", "reliability", "hazard", "cumhazard", "profile", "summary")


def configure(parser: argparse.ArgumentParser) -> None:
    add_model_arguments(parser)
    estimates.add_fitting_arguments(parser, "mle (the default), mps, lse or wlse")
    add_assignments(parser, "--start", "start a parameter here")
    parser.add_argument(
        "--goodness", action="store_true", help="add the tests of fit; --seed and --resamples apply"
    )
    estimates.add_estimate_arguments(
        parser,
        "a parameter, a formula in them, R(t), F(t), h(t), H(t), Q(p), mean or median",
        "auto (the default), wald, log, logit, profile, pivot, boot-p or boot-t",
    )
    add_output_arguments(parser)
    add_plot_arguments(
        parser, "cdf (the default), pdf, reliability, hazard, cumhazard, pp, qq, contour, profile or summary"
    )
    add_data_arguments(parser)


def run(args: argparse.Namespace) -> int:
    estimates.check_estimates(args, resampled=args.goodness)
    check_plot(args, "Fit")
    sample, description = load(args)
    fixed, start = assignments(args.fixed, "--fixed"), assignments(args.start, "--start")
    fit = gifam.fit(chosen_model(args), sample, args.method, fixed, start, ties=args.ties)
    estimates.save(args, fit, args.data)
    if fit.status == "failed":
        show(args, fit.to_dict, repr(fit), fit._table(), [description])
        return 1
    _report(args, fit, [description])
    banded = args.level and (args.plot_kind or "cdf").lower() in _BANDED
    write_plot(args, fit, **({"level": estimates.chosen_levels(args)[0]} if banded else {}))
    return 0


def _report(args: argparse.Namespace, fit: "gifam.Fit", notes: list[str]) -> None:
    """Print the fit, and the estimates and tests that were asked for."""
    content, text, table, second_table = fit.to_dict(), repr(fit), fit._table(), ""
    if estimates.wants_summary(args):
        summary = estimates.summarise(args, fit, listed(args.interval))
        content, text, table = content | summary.to_dict(), f"{fit}\n\n{summary}", summary._table()
        notes += summary._notes() if args.format != "text" else ()
    if args.goodness:
        tests = gifam.goodness(fit, args.seed, resamples=args.resamples)
        content, text = content | {"goodness": tests.to_dict()}, f"{text}\n\n{tests}"
        if args.format == "csv":  # which has room for one table
            notes.append(repr(tests))
        elif args.format not in ("text", "json"):
            notes, second_table = notes + tests._footing(), tests._table().render(args.format)
    show(args, lambda: content, text, table, notes)
    if second_table:
        print(f"\n{second_table}")
