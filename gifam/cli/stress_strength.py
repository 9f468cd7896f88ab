"""Estimate R = P(stress < strength) from two samples. The exit status is 1 if the fit failed, or if a
posterior is in doubt.

A shared parameter keeps its name. The others end in 1 for the strength and in 2 for the stress.

examples:
  gifam stress-strength fibre_10mm fibre_20mm --model weibull --shared shape --test-shared
  gifam stress-strength x.csv y.csv --model inverse_weibull --shared alpha --interval profile,boot-t --seed 1
  gifam stress-strength x.csv y.csv --model weibull --stress-model lognormal --target "R,R(2,3)"
  gifam stress-strength both.csv both.csv --strength-where group=A --stress-where group=B --model gied
  gifam stress-strength x.csv y.csv --model inverse_weibull --shared alpha \\
      --prior "alpha=gamma(0, rate=1)" --prior "theta=inverse_gamma(0.0001, scale=0.0001)"
"""

import argparse
from typing import TYPE_CHECKING, Any

import gifam
from gifam.cli import bayes, estimates
from gifam.cli.data import add_data_arguments, load
from gifam.cli.options import (
    add_model_arguments,
    assignments,
    chosen_model,
    listed,
    named_model,
)
from gifam.cli.output import add_output_arguments, show
from gifam.cli.plotting import add_plot_arguments, check_plot, write_plot
from gifam.errors import InputError

if TYPE_CHECKING:
    from gifam.inference.stress_strength.result import StressStrength

_CREDIBLE = ("hpd", "equal-tailed")


def configure(parser: argparse.ArgumentParser) -> None:
    add_model_arguments(parser)
    parser.add_argument(
        "--stress-model", metavar="NAME", help="another model for the stress: built-in, or saved"
    )
    parser.add_argument(
        "--shared",
        metavar="NAME",
        action="append",
        help="a parameter that both have in common; may be repeated",
    )
    parser.add_argument("--test-shared", action="store_true", help="test that those parameters are equal")
    estimates.add_fitting_arguments(parser, "mle (the default), mps or amle")
    estimates.add_estimate_arguments(
        parser,
        "R, R(s,k), a parameter, a formula in them, or one sample's target such as stress.mean",
        "auto (the default), wald, log, logit, profile, boot-p or boot-t; with --prior, hpd or equal-tailed",
    )
    bayes.add_posterior_arguments(parser)
    add_output_arguments(parser)
    add_plot_arguments(parser, "pdf (the default), cdf, reliability, pp or qq")
    add_data_arguments(parser, "strength", "stress")


def run(args: argparse.Namespace) -> int:
    credible = [kind for kind in listed(args.interval) if kind.lower() in _CREDIBLE]
    _check(args, credible)
    (strength, first), (stress, second) = load(args, "strength"), load(args, "stress")
    fit = gifam.stress_strength(
        chosen_model(args),
        strength,
        stress,
        listed(args.shared),
        args.method,
        stress_model=None if args.stress_model is None else named_model(args.stress_model),
        fixed=assignments(args.fixed, "--fixed"),
        ties=args.ties,
    )
    estimates.save(args, fit, args.strength, args.stress)
    notes = [f"strength: {first}", f"stress: {second}"]
    if fit.status == "failed":
        show(args, fit.to_dict, repr(fit), fit._table(), notes)
        return 1
    doubtful = _report(args, fit, credible, notes)
    write_plot(args, fit)
    return int(doubtful)


def _check(args: argparse.Namespace, credible: list[str]) -> None:
    estimates.check_estimates(args)
    check_plot(args, "StressStrength")
    given = [
        f"--{name}" for name in ("tau", "engine", *bayes.SAMPLER_OPTIONS) if getattr(args, name) is not None
    ]
    given += [f"--interval {kind}" for kind in credible]
    if given and not args.prior:
        raise InputError(f"{given[0]} is for a posterior, so it goes with --prior.")


def _report(args: argparse.Namespace, fit: "StressStrength", credible: list[str], notes: list[str]) -> bool:
    """Print the fit and what was asked of it, and tell whether a posterior is in doubt."""
    summary = estimates.summarise(args, fit, [kind for kind in listed(args.interval) if kind not in credible])
    heading, footing = fit._captions()
    data: dict[str, Any] = fit.to_dict() | summary.to_dict()
    texts = [
        "\n".join(heading),
        *[fit._table().render()] * bool(args.target),
        repr(summary),
        "\n".join(footing),
    ]
    table, asides, doubtful = summary._table(), summary._notes(), False
    if args.test_shared:
        test = fit.test_shared()
        data["test_shared"], asides = test.to_dict(), [*asides, repr(test)]
        texts.append(repr(test))
    if args.prior:
        posterior = fit.posterior(**bayes.posterior_arguments(args))
        believed = bayes.summarise(args, posterior, credible)
        data["posterior"] = posterior._description() | believed.to_dict()
        texts.append(posterior._text(believed))
        table, asides, doubtful = believed._table(), [*asides, *believed.notes], bool(posterior.message)
    show(args, lambda: data, "\n\n".join(texts), table, notes + asides * (args.format != "text"))
    return doubtful
