"""Bayes estimates and credible intervals. The exit status is 1 if the posterior is in doubt.

A prior is gamma(SHAPE, rate=R), inverse_gamma(SHAPE, scale=S), flat, or a distribution of scipy.stats.

examples:
  gifam bayes air_conditioning --model gird --prior "alpha=gamma(2, rate=4)" \\
      --prior "lam=inverse_gamma(3, scale=0.1)" --target "alpha,lam,R(100)" --tau 2.5
  gifam bayes bearings --model lognormal --prior mu=flat --prior "sigma=halfnorm(scale=2)" \\
      --method mcmc --seed 1 --plot trace.png --plot-kind trace
"""

import argparse
from typing import TYPE_CHECKING, Any

import gifam
from gifam.cli.data import add_data_arguments, load
from gifam.cli.estimates import add_target_arguments, chosen_levels
from gifam.cli.options import (
    add_assignments,
    add_model_arguments,
    assignments,
    chosen_model,
    listed,
    numbers,
    whole_number,
)
from gifam.cli.output import add_output_arguments, show
from gifam.cli.plotting import add_plot_arguments, check_plot, write_plot
from gifam.errors import InputError

if TYPE_CHECKING:
    from gifam.inference.bayes.result import Posterior
    from gifam.inference.bayes.summary import PosteriorSummary

SAMPLER_OPTIONS = ("draws", "chains", "warmup", "proposal")


def configure(parser: argparse.ArgumentParser) -> None:
    add_model_arguments(parser)
    add_posterior_arguments(parser, "--method")
    add_assignments(parser, "--fixed", "hold a parameter")
    add_target_arguments(
        parser,
        "a parameter, a formula in them, R(t), F(t), h(t), H(t), Q(p), mean or median",
        "hpd (the default) or equal-tailed",
    )
    add_output_arguments(parser)
    add_plot_arguments(parser, "density (the default) or trace")
    add_data_arguments(parser)


def add_posterior_arguments(parser: argparse.ArgumentParser, *aliases: str) -> None:
    """The priors, LINEX and the engine. `aliases` are other names for --engine."""
    group = parser.add_argument_group("posterior")
    group.add_argument(
        "--prior",
        metavar="NAME=PRIOR",
        action="append",
        help='as in "alpha=gamma(2, rate=4)"; one a parameter',
    )
    group.add_argument(
        "--tau", action="append", help="add the LINEX estimate with this constant; may be repeated"
    )
    group.add_argument(
        *aliases,
        "--engine",
        dest="engine",
        metavar="NAME",
        help="auto (the default), quadrature, importance or mcmc",
    )
    group.add_argument(
        "--draws",
        type=whole_number(1),
        metavar="N",
        help="default: 10000 a chain, or 40000 for importance sampling",
    )
    group.add_argument("--chains", type=whole_number(1), metavar="N", help="default: 4")
    group.add_argument("--warmup", type=whole_number(0), metavar="N", help="default: 1000")
    group.add_argument(
        "--proposal", metavar="KIND", help="for importance sampling: fitted (the default) or paper"
    )


def posterior_arguments(args: argparse.Namespace) -> dict[str, Any]:
    """Those options, with --seed and --threads, as the arguments of `posterior`."""
    priors = {}
    for item in listed(args.prior):
        name, equals, prior = (part.strip() for part in item.partition("="))
        if not equals or "(" in name:
            raise InputError(f'--prior takes NAME=PRIOR, as in "alpha=gamma(2, rate=4)", not {item!r}.')
        if name in priors:
            raise InputError(f"--prior gives {name} twice.")
        priors[name] = prior
    if not priors:
        raise InputError('Give each parameter a prior, as in --prior "alpha=gamma(2, rate=4)", or fix it.')
    options = {name: getattr(args, name) for name in (*SAMPLER_OPTIONS, "threads")}
    return {"priors": priors, "method": args.engine or "auto", "rng": args.seed, **options}


def summarise(args: argparse.Namespace, posterior: "Posterior", intervals: list[str]) -> "PosteriorSummary":
    """The table that --target, --tau and --level ask for."""
    return posterior.summary(
        listed(args.target),
        tau=numbers(args.tau, "--tau", 2.5),
        intervals=intervals or "hpd",
        levels=chosen_levels(args),
    )


def run(args: argparse.Namespace) -> int:
    chosen_levels(args)
    check_plot(args, "Posterior")
    traced = (args.plot_kind or "").lower() == "trace"
    if traced:
        args.engine = args.engine or "mcmc"
    sample, description = load(args)
    fixed = assignments(args.fixed, "--fixed")
    posterior = gifam.posterior(chosen_model(args), sample, fixed=fixed, **posterior_arguments(args))
    summary = summarise(args, posterior, listed(args.interval))
    notes = [description, *(summary.notes if args.format != "text" else ())]
    show(
        args,
        lambda: posterior._description() | summary.to_dict(),
        posterior._text(summary),
        summary._table(),
        notes,
    )
    shown = next(iter(summary.targets.values())).intervals[0]
    band = {} if traced else {"level": shown.level, "interval": shown.method}
    write_plot(args, posterior, targets=list(summary.targets), **band)
    return int(bool(posterior.message))
