"""The data arguments that every command shares."""

import argparse
import os
import re
from typing import TYPE_CHECKING, Any

from gifam.errors import DataError, InputError

if TYPE_CHECKING:
    from gifam.data.sample import Sample

# The options of gifam.read: the placeholder for the value, and the help.
_OPTIONS = {
    "column": ("COLUMN", "the column of times; 12+ is right-censored and <12 is left-censored"),
    "status": ("COLUMN", "the column of 1/0, failed/censored, F/S or true/false"),
    "failed": ("VALUE", "a status that means failure, all others being censored; may be repeated"),
    "counts": ("COLUMN", "the column of the number of units in each row"),
    "lower": ("COLUMN", "the column of lower interval ends"),
    "upper": ("COLUMN", "the column of upper interval ends"),
    "entry": ("COLUMN", "the column of ages at entry (left truncation)"),
    "removals": ("COLUMN", "the column of units withdrawn at each time (progressive censoring)"),
    "ignore": ("COLUMN", "a column that has no role, whatever its name suggests; may be repeated"),
    "where": ("COLUMN=VALUE", "read only these rows; may be repeated"),
    "missing": ("{error,skip}", "what to do with a row that lacks a value (default: error)"),
    "layout": ("{table,list}", "in a list, all the numbers are one sample"),
    "header": ("LINE", "the line that names the columns, or 0 for none"),
    "sheet": ("SHEET", "the sheet of an xlsx workbook"),
    "decimal": ("MARK", "the decimal mark: . or ,"),
    "delimiter": ("MARK", "the character between cells, or tab, or space"),
    "encoding": ("NAME", "the text encoding, such as cp1251"),
}
_REPEATED = ("failed", "ignore", "where")


def add_data_arguments(parser: argparse.ArgumentParser, *names: str) -> None:
    """Add a positional argument for each of `names` (by default "data"), and the options that read them."""
    names = names or ("data",)
    for name in names:
        what = "a file, - for standard input, or the name of a bundled data set"
        parser.add_argument(
            name, metavar=name.upper(), help=what if len(names) == 1 else f"the {name} sample: {what}"
        )
    add_reading_arguments(parser, *names)


def add_reading_arguments(parser: argparse.ArgumentParser, *names: str) -> None:
    """With several samples' `names`, each option also has a form for one alone, such as --stress-column."""
    about = "Needed only where a file is ambiguous. Give a column by its name, or by its position from 1."
    if len(names) > 1:
        about += (
            f" Each option holds for every sample, and has a form for one alone, as in --{names[-1]}-status."
        )
    group = parser.add_argument_group("reading the data", about)
    for option, (placeholder, text) in _OPTIONS.items():
        settings: dict[str, Any] = {
            "metavar": placeholder,
            "action": "append" if option in _REPEATED else "store",
            "type": int if option == "header" else str,
        }
        group.add_argument(f"--{option}", dest=f"read_{option}", help=text, **settings)
        for name in names if len(names) > 1 else ():
            own = (
                f"--{option} for the {name} sample alone"
                if option in ("column", "where")
                else argparse.SUPPRESS
            )
            group.add_argument(f"--{name}-{option}", dest=f"read_{name}_{option}", help=own, **settings)


def check_unread(args: argparse.Namespace) -> None:
    """Refuse those options where no data are given."""
    for option in _OPTIONS:
        if getattr(args, f"read_{option}") is not None:
            raise InputError(f"--{option} goes with --data FILE.")


def load(args: argparse.Namespace, name: str = "data", *, source: str | None = None) -> "tuple[Sample, str]":
    """The sample that the argument `name` gives, or `source`, and one line that says what was read."""
    shared = {option: getattr(args, f"read_{option}") for option in _OPTIONS}
    several = hasattr(args, f"read_{name}_column")
    own = {option: getattr(args, f"read_{name}_{option}") for option in _OPTIONS} if several else shared
    own = {option: value for option, value in own.items() if value is not None}
    source = getattr(args, name) if source is None else source
    if source != "-" and (os.path.isdir(source) or not os.path.exists(os.path.expanduser(source))):
        return _bundled(source, [f"--{name}-{option}" if several else f"--{option}" for option in own])
    try:
        return _from_file(args, source, shared | own, name if several else None)
    except InputError as error:
        if not several:
            raise
        raise type(error)(re.sub(rf"\(--({'|'.join(_OPTIONS)})\b", rf"(--{name}-\1", str(error))) from None


def _bundled(source: str, options: list[str]) -> "tuple[Sample, str]":
    from gifam.data.datasets import dataset, list_datasets
    from gifam.data.sample import Sample

    name = source.strip().lower()
    if name not in list_datasets():
        raise _not_found(source, list_datasets())
    if options:
        raise InputError(f"{options[0]} is for files, but {name} is a bundled data set of plain values.")
    sample = Sample(dataset(name))
    return sample, f"bundled data set {name}: {sample.n} values, 0 censored"


def _not_found(source: str, datasets: list[str]) -> DataError:
    import difflib

    from gifam.data.decoding import nearest_file

    if os.path.isdir(source):
        return DataError(f"{source!r} is a folder. Name a file in it.")
    near = difflib.get_close_matches(source.lower(), datasets, n=1)
    hint = nearest_file(source) or (f" Did you mean {near[0]!r}?" if near else "")
    return DataError(
        f"There is no file or bundled data set {source!r}.{hint} The data sets are {', '.join(datasets)}."
    )


def _from_file(
    args: argparse.Namespace, source: str, given: dict[str, Any], wanted: str | None
) -> "tuple[Sample, str]":
    from gifam.data.decoding import read_content, source_name
    from gifam.data.options import checked_options
    from gifam.data.reading import read_described

    if not all("=" in condition for condition in given["where"] or ()):
        raise InputError("--where takes a column and a value, as in --where group=A.")
    options = checked_options(given | {"where": dict(pair.split("=", 1) for pair in given["where"] or ())})
    # A pipe can be read only once, yet may hold both samples.
    contents = vars(args).setdefault("read_contents", {})
    if source not in contents:
        contents[source] = read_content(source)
    return read_described(contents[source], source_name(source), options._replace(wanted=wanted))
