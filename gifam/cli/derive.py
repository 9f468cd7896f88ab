"""Print a model's functions, score and Hessian, or the Cython that is generated for it.

examples:
  gifam derive --model gird
  gifam derive --baseline "1 - exp(-y^k)" --format latex
  gifam derive --model gied --of log_spacing --wrt alpha,lam
  gifam derive --model gied --format cython
"""

import argparse

from gifam.cli.options import add_model_arguments, chosen_model, listed
from gifam.cli.output import add_output_arguments, show
from gifam.data.layout import Table
from gifam.errors import InputError
from gifam.models import formulary


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="the same as --model NAME")
    add_model_arguments(parser)
    parser.add_argument(
        "--of", metavar="QUANTITY", help="one quantity alone, such as logpdf, sf or log_spacing"
    )
    parser.add_argument(
        "--wrt", metavar="NAME", action="append", help="differentiate in this; may be repeated"
    )
    add_output_arguments(parser, "cython")


def run(args: argparse.Namespace) -> int:
    if args.name and (args.model or args.baseline or args.cdf):
        raise InputError(f"Name one model: {args.name!r} is the same as --model {args.name}.")
    args.model = args.model or args.name
    model = chosen_model(args)
    if args.format == "cython":
        print(formulary.cython(model), end="")
        return 0
    if args.of or args.wrt:
        equations = [formulary.equation(model, args.of or "logpdf", tuple(listed(args.wrt)))]
    else:
        equations = formulary.overview(model)
    if args.format == "latex":
        print("\n".join(rf"\[ {equation.latex} \]" for equation in equations))
        return 0
    text = "\n".join(f"{equation.name} = {equation.text}" for equation in equations)
    table = Table(("quantity", "formula"), [equation[:2] for equation in equations])
    show(args, lambda: {"model": model.to_dict(), "formulas": [e._asdict() for e in equations]}, text, table)
    return 0
