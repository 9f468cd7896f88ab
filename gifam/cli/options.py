"""The options that several commands share, so that each has one name and one meaning."""

import argparse
import os
from typing import TYPE_CHECKING

import gifam
from gifam.errors import InputError

if TYPE_CHECKING:
    from gifam.models.model import Model


def add_model_arguments(parser: argparse.ArgumentParser) -> None:
    """The ways to name a model."""
    group = parser.add_argument_group("model (give one of --model, --baseline and --cdf)")
    choices = group.add_mutually_exclusive_group()
    choices.add_argument(
        "--model", metavar="NAME", help="a built-in model (see `gifam models`), or a saved model's file"
    )
    choices.add_argument("--baseline", metavar="G", help="a CDF in y, for F(x) = 1 - G(1/(lam*x))^alpha")
    choices.add_argument("--cdf", metavar="F", help="any CDF in x")
    group.add_argument("--exponentiated", action="store_true", help="with --baseline: F(x) = G(x/lam)^alpha")
    group.add_argument(
        "--real", metavar="NAME", action="append", default=[], help="a parameter that may be negative"
    )
    group.add_argument("--threshold", metavar="NAME", help="with --cdf: the parameter below which F is zero")


def chosen_model(args: argparse.Namespace) -> "Model":
    """The model that those options name."""
    real = listed(args.real)
    if args.exponentiated and args.baseline is None:
        raise InputError("--exponentiated goes with --baseline.")
    if args.threshold is not None and args.cdf is None:
        raise InputError("--threshold goes with --cdf.")
    if args.cdf is not None:
        return gifam.from_cdf(args.cdf, real, args.threshold)
    if args.baseline is not None:
        return (gifam.exponentiated if args.exponentiated else gifam.inverted)(args.baseline, real=real)
    if args.model is None:
        raise InputError(
            "Name a model with --model NAME, --baseline G or --cdf F. `gifam models` lists the names."
        )
    if real:
        raise InputError("--real goes with --baseline or --cdf.")
    return named_model(args.model)


def named_model(name: str) -> "Model":
    """A built-in model, or the model of a saved file, which may be a fit's. A built-in's name comes first."""
    try:
        return gifam.model(name)
    except InputError:
        if not (name.lower().endswith(".json") or os.path.isfile(os.path.expanduser(name))):
            raise
    saved = gifam.load(name)
    models: set[Model] = set(getattr(saved, "models", [getattr(saved, "model", saved)]))
    if len(models) > 1:
        raise InputError(f"{name} holds a fit of two different models. Save the one that you want.")
    return models.pop()


def listed(values: list[str] | None) -> list[str]:
    """The items of an option that may be repeated, and may hold several between commas outside brackets."""
    items = []
    for value in values or ():
        depth, item = 0, ""
        for character in value + ",":
            depth += (character in "([") - (character in ")]")
            if character == "," and depth <= 0:
                items.append(item.strip())
                item = ""
            else:
                item += character
        items.append(item.removesuffix(",").strip())
    return list(filter(None, items))


def add_assignments(parser: argparse.ArgumentParser, option: str, summary: str) -> None:
    """An option whose values are NAME=VALUE."""
    parser.add_argument(option, metavar="NAME=VALUE", action="append", help=f"{summary}; may be repeated")


def assignments(values: list[str] | None, option: str) -> dict[str, float] | None:
    """The numbers of such an option by name, or None if it was not given."""
    found = {}
    for item in listed(values):
        name, _, text = (part.strip() for part in item.partition("="))
        if name in found:
            raise InputError(f"{option} gives {name} twice.")
        try:
            found[name] = float(text)
        except ValueError:
            raise InputError(f"{option} takes NAME=NUMBER, as in alpha=1.5, not {item!r}.") from None
    return found or None
