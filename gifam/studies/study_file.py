"""Reading a study file: TOML whose keys are the arguments of `gifam.simulate`."""

import os
from typing import Any

from gifam.data.decoding import Source, source_name
from gifam.data.documents import check_keys, read_toml
from gifam.errors import InputError
from gifam.models import declare
from gifam.models.model import Model
from gifam.studies.keys import under

FORMAT_VERSION = 1
_WAYS = ("model", "baseline", "exponentiated", "cdf")
_MODEL_KEYS = (*_WAYS, "real", "threshold")
_ARGUMENTS = (
    *(
        "title",
        "params",
        "n",
        "replications",
        "methods",
        "targets",
        "intervals",
        "levels",
        "seed",
        "censoring",
    ),
    *("fixed", "shared", "stress_model", "priors", "resamples", "draws", "keep_boundary"),
)


def read_study(source: Source) -> dict[str, Any]:
    """The arguments that a file gives. The values are checked when the plan is made."""
    top, name = read_toml(source), source_name(source)
    with under(name):
        version = top.get("version", FORMAT_VERSION)
        if type(version) is not int or version != FORMAT_VERSION:
            raise InputError(f"version: this gifam reads version = {FORMAT_VERSION}, not {version!r}.")
        if (
            option := next((key for key in ("threads", "executor", "checkpoint") if key in top), None)
        ) is not None:
            raise InputError(f"{option} is not part of a study. See the options in `gifam simulate --help`.")
        check_keys(top, ("version", *_MODEL_KEYS, *_ARGUMENTS))
        _check_order(top)
        arguments, folder = {key: top[key] for key in _ARGUMENTS if key in top}, os.path.dirname(name)
        arguments["model"] = _model(top, folder)
        if "stress_model" in top:
            with under("stress_model"):
                given = (
                    top["stress_model"]
                    if isinstance(top["stress_model"], dict)
                    else {"model": top["stress_model"]}
                )
                check_keys(given, _MODEL_KEYS)
                arguments["stress_model"] = _model(given, folder)
    return arguments


def _check_order(top: dict[str, Any]) -> None:
    """In TOML a key that follows a [heading] belongs to it, which is easily overlooked."""
    for heading in ("params", "priors", "fixed", "censoring"):
        table = top.get(heading)
        table = table[-1] if isinstance(table, list) and table else table
        for key in table if isinstance(table, dict) else ():
            if key in _ARGUMENTS and key not in ("n", "params", *top):
                raise InputError(
                    f"{key} stands under the heading [{heading}]. Move it above the first heading."
                )


def _model(table: dict[str, Any], folder: str) -> Model:
    ways = [key for key in _WAYS if key in table]
    if len(ways) != 1:
        given = f", not {' and '.join(ways)}" if ways else ', as in model = "gied"'
        raise InputError(f"model: give one of the keys {', '.join(_WAYS)}{given}.")
    way, text, real = ways[0], table[ways[0]], table.get("real", ())
    if "threshold" in table and way != "cdf":
        raise InputError("threshold goes with the key cdf.")
    if "real" in table and way == "model":
        raise InputError("real goes with a formula, not with a built-in model.")
    with under(way):
        if way == "cdf":
            return declare.from_cdf(text, real, table.get("threshold"))
        if way != "model":
            return (declare.inverted if way == "baseline" else declare.exponentiated)(text, real=real)
        if not (isinstance(text, str) and text.lower().endswith(".json")):
            return declare.model(text)
        from gifam.inference.storage import load

        saved = load(os.path.join(folder, os.path.expanduser(text)))
        if not isinstance(model := getattr(saved, "model", saved), Model):
            raise InputError(f"{text} holds neither a model nor a fit to one sample.")
        return model
