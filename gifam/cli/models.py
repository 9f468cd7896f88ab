"""List the built-in models, with their parameters and distribution functions.

examples:
  gifam models
  gifam models --format markdown
"""

import argparse

import gifam
from gifam.cli.output import add_output_arguments, show
from gifam.data.layout import Table


def configure(parser: argparse.ArgumentParser) -> None:
    add_output_arguments(parser)


def run(args: argparse.Namespace) -> int:
    models = [gifam.model(name) for name in gifam.list_models()]
    rows = [(model.name, ", ".join(model.parameters), model.formula) for model in models]
    table = Table(("model", "parameters", "F(x)"), rows)
    show(args, lambda: [model.to_dict() for model in models], table.render(), table)
    return 0
