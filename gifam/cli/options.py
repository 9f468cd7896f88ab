"""The options that several commands share, so that each has one name and one meaning."""

import argparse
import os
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import gifam
from gifam.errors import InputError, choice

if TYPE_CHECKING:
    from gifam.models.model import Model

# A parser, or a group of its options.
Options = argparse._ActionsContainer


def add_model_arguments(parser: argparse.ArgumentParser, *, several: bool = False) -> None:
    """The ways to name a model, or `several`."""
    named = "a built-in model (see `gifam models`), or a saved model's file"
    repeated: dict[str, Any] = {"action": "append", "default": []} if several else {}
    choices: Options
    if several:
        choices = group = parser.add_argument_group("models (each may be repeated; default: every built-in)")
        add_list(group, "--model", "NAME", f"{named}; several between commas, or all")
    else:
        group = parser.add_argument_group("model (give one of --model, --baseline and --cdf)")
        choices = group.add_mutually_exclusive_group()
        choices.add_argument("--model", metavar="NAME", help=named)
    choices.add_argument(
        "--baseline", metavar="G", help="a CDF in y, for F(x) = 1 - G(1/(lam*x))^alpha", **repeated
    )
    choices.add_argument("--cdf", metavar="F", help="any CDF in x", **repeated)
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


def add_list(parser: Options, option: str, placeholder: str, summary: str) -> None:
    """An option whose values are read by `listed`. It may be spelt in the plural, as in a study file."""
    dest = option.removeprefix("--")
    parser.add_argument(option, metavar=placeholder, action="append", help=summary)
    parser.add_argument(f"{option}s", dest=dest, action="append", help=argparse.SUPPRESS)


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


def numbers(values: list[str] | None, option: str, example: float) -> list[float]:
    """The items of such an option, as numbers."""
    try:
        return [float(item) for item in listed(values)]
    except ValueError:
        raise InputError(
            f"{option} takes numbers such as {example}, not {','.join(values or ())!r}."
        ) from None


def whole_number(least: int) -> Callable[[str], int]:
    """The type of an option that counts."""

    def convert(text: str) -> int:
        try:
            value = int(text)
        except ValueError:
            raise argparse.ArgumentTypeError(f"takes a whole number, not {text!r}.") from None
        if value < least:
            raise argparse.ArgumentTypeError(f"must be at least {least}, not {value}.")
        return value

    return convert


def one_of(kind: str, names: Sequence[str]) -> dict[str, Any]:
    """The settings of an argument that takes one of `names`, in any letter case, and suggests the nearest."""

    def convert(text: str) -> str:
        try:
            return choice(kind, text, names)
        except InputError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return {"type": convert, "choices": names}


def add_random_arguments(parser: Options) -> None:
    """--seed and --threads."""
    parser.add_argument("--seed", type=whole_number(0), metavar="N", help="makes random draws repeatable")
    parser.add_argument(
        "--threads", type=whole_number(1), metavar="N", help="default: one for each processor"
    )


def add_progress_argument(parser: Options) -> None:
    parser.add_argument(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="show a progress bar (default: in a terminal)",
    )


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
