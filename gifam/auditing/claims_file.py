"""Reading a claims file. Every claim is read before any is examined, so that a mistake shows at once."""

import difflib
import os
from dataclasses import dataclass
from typing import Any

from gifam.auditing.claim import formula_text, make_claim, names, table
from gifam.auditing.examination import Case
from gifam.auditing.kernels import compiled
from gifam.auditing.observations import load_samples, transformed
from gifam.auditing.statement import state
from gifam.auditing.subject import subject_of
from gifam.data.decoding import Source, source_name
from gifam.data.documents import check_keys, read_toml
from gifam.derive.catalogue import CATALOGUE
from gifam.derive.declaration import Declaration
from gifam.errors import InputError, choice, unknown

VERSION = 1
# The papers that gifam implements, in the order in which they are reported.
PAPERS = ("potdar_shirke", "bakoban_abubaker", "gied_spacings", "jan_ahmad_jan", "bi_gui")

_CONSTRUCTIONS = {
    "cdf": "cdf",
    "baseline": "inverted",
    "inverted": "inverted",
    "exponentiated": "exponentiated",
}
_MODEL_KEYS = ("model", *_CONSTRUCTIONS)
# A claim inherits these from the top of the file.
_INHERITED = (*_MODEL_KEYS, "real", "threshold", "shared", "data", "transform", "define", "assume")
_FILE_KEYS = ("version", "title", "note", "claim", *_INHERITED)
_CLAIM_KEYS = ("equation", "label", "of", "wrt", "up_to", "profile", "formula", *_INHERITED)


@dataclass(frozen=True)
class Entry:
    equation: str
    label: str
    case: Case


@dataclass(frozen=True)
class Paper:
    title: str
    note: str
    entries: tuple[Entry, ...]


def sources(source: Source) -> list[Source]:
    """The files that `source` names: itself, or those that come with gifam."""
    if isinstance(source, str) and not os.path.isfile(source):
        folder = os.path.join(os.path.dirname(__file__), "papers")
        if names := [name for name in PAPERS if source.lower() in ("papers", "all", name)]:
            return [os.path.join(folder, f"{name}.toml") for name in names]
        if difflib.get_close_matches(source.lower(), ("papers", *PAPERS), cutoff=0.8) and "." not in source:
            raise unknown("file or paper", source, ("papers", *PAPERS))
    return [source]


def read_paper(source: Source, data: Any = None) -> Paper:
    """The claims in a file. `data` takes the place of any that the file names."""
    top, name = read_toml(source), source_name(source)
    try:
        claims = _claim_tables(top)
        title, note = _text(top, "title") or os.path.basename(name), _text(top, "note")
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    entries = []
    for number, own in enumerate(claims, 1):
        try:
            entries.append(_entry(top, own, os.path.dirname(name), data))
        except InputError as error:
            equation = f" (equation {own['equation']})" if "equation" in own else ""
            raise type(error)(f"{name}, claim {number}{equation}: {error}") from None
    return Paper(title, note, tuple(entries))


def _claim_tables(top: dict[str, Any]) -> list[dict[str, Any]]:
    if "version" not in top:
        raise InputError(f"A claims file starts with the line: version = {VERSION}")
    if str(top["version"]) != str(VERSION):
        raise InputError(f"This gifam reads version = {VERSION}, not version = {top['version']!r}.")
    check_keys(top, _FILE_KEYS)
    claims = top.get("claim")
    if not (isinstance(claims, list) and claims and all(isinstance(claim, dict) for claim in claims)):
        raise InputError("There are no claims. Start each with the line [[claim]], in double brackets.")
    return claims


def _text(entries: dict[str, Any], key: str) -> str:
    value = entries.get(key, "")
    if isinstance(value, float):  # 2.10 would be reported as 2.1
        raise InputError(f'Put the {key} in quotes, as in {key} = "{value}".')
    if not isinstance(value, str | int):
        raise InputError(f"{key} must be text, not {value!r}.")
    return str(value).strip()


def _entry(top: dict[str, Any], own: dict[str, Any], folder: str, data: Any) -> Entry:
    check_keys(own, _CLAIM_KEYS)
    for key in ("of", "formula"):
        if key not in own:
            raise InputError(f"The key {key} is missing.")
    inherited = {key: top[key] for key in _INHERITED if key in top}
    if any(key in own for key in _MODEL_KEYS):
        inherited = {
            key: value for key, value in inherited.items() if key not in (*_MODEL_KEYS, "real", "threshold")
        }
    keys = inherited | own
    for key in ("define", "assume"):
        keys[key] = table(top.get(key), key) | table(own.get(key), key)
    claim = make_claim(
        **{
            key: keys.get(key)
            for key in ("formula", "of", "wrt", "up_to", "profile", "shared", "define", "assume")
        }
    )
    subject = subject_of(_declaration(keys), claim.shared)
    if not subject.generic:
        compiled(subject.declaration)  # which checks that the formula is a distribution function
    statement = state(subject, claim)
    samples = load_samples(keys.get("data"), folder) if data is None else load_samples(data)
    if "transform" in keys:
        samples = tuple(
            transformed(sample, formula_text(keys["transform"], "transform")) for sample in samples
        )
    # A file may mix claims about one population and about two, so data that do not fit are not an error.
    if len(samples) != len(statement.subject.populations) and "data" in own:
        raise InputError(
            f"data must hold {len(statement.subject.populations)} sample(s), not {len(samples)}."
        )
    return Entry(_text(own, "equation"), _text(own, "label"), Case(claim, statement, samples))


def _declaration(keys: dict[str, Any]) -> Declaration:
    given = [key for key in _MODEL_KEYS if key in keys]
    if len(given) != 1:
        found = f"found {' and '.join(given)}" if given else "put it above [define] and the first [[claim]]"
        raise InputError(f"Give the model by one of {', '.join(_MODEL_KEYS)}: {found}.")
    key, real, threshold = given[0], names(keys.get("real"), "real"), _text(keys, "threshold") or None
    if (real and key == "model") or (threshold and key != "cdf"):
        raise InputError(f"real and threshold go with a cdf, not with {key}.")
    if key == "model":
        return CATALOGUE[choice("model", keys[key], CATALOGUE)][1]
    return Declaration(_CONSTRUCTIONS[key], formula_text(keys[key], key), real=real, threshold=threshold)
