"""`save` and `load`: the JSON file around a model or a fit, with its version and its checksum."""

import json
import os
from typing import Any

from gifam.data.decoding import source_name
from gifam.data.documents import checksum, read_text, write_atomically
from gifam.data.plain import plain
from gifam.errors import InputError
from gifam.inference import records
from gifam.inference.fields import Fields
from gifam.version import VERSION

FORMAT_VERSION = 1


def save(result: Any, path: "str | os.PathLike[str]") -> None:
    """Write a model, a fit or a stress-strength fit as JSON, for `load` to read on any machine.

    The file holds all of it or, if writing fails, what it held before.

    Examples
    --------
    >>> import gifam, pathlib, tempfile
    >>> fit = gifam.fit("gird", gifam.dataset("bearings"))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(fit, pathlib.Path(folder, "fit.json"))
    ...     load(pathlib.Path(folder, "fit.json")).params == fit.params
    True
    """
    kind = next((kind for kind, record in records.KINDS.items() if isinstance(result, record.holds)), None)
    if kind is None:
        hint = " The path comes second." if not isinstance(path, str | os.PathLike) else ""
        raise InputError(
            f"gifam.save takes a model, a fit or a stress-strength fit, not {type(result).__name__}.{hint} "
            "Other results have to_dict(), and they pickle."
        )
    content = plain(records.KINDS[kind].write(result))
    document = {"format": "gifam", "version": FORMAT_VERSION, "kind": kind, "written_by": f"gifam {VERSION}"}
    if records.KINDS[kind].sealed:
        document["checksum"] = checksum(json.loads(json.dumps(content), parse_int=float))
    write_atomically(path, _laid_out({**document, kind: content}) + "\n")


def load(path: "str | os.PathLike[str]") -> Any:
    """Read the model or the fit that `save` wrote. Nothing is fitted again, and nothing in the file is run.

    A damaged file, or one in a format newer than this gifam knows, raises `InputError`.
    """
    name = source_name(path)
    document = _document(read_text(path), name)
    version, kind = document.get("version"), document.get("kind")
    if not (isinstance(version, float) and version.is_integer() and version >= 1):
        raise InputError(f"{name} is damaged: it does not give the version of its format.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{name} is in version {version:g} of gifam's format, and gifam {VERSION} reads up to version "
            f"{FORMAT_VERSION}. Upgrade gifam to open it."
        )
    if not isinstance(kind, str) or kind not in records.KINDS:
        raise InputError(
            f"{name} holds the kind {kind!r:.60}, and gifam {VERSION} reads {', '.join(records.KINDS)}. "
            "It is damaged, or needs a newer gifam."
        )
    record, content = records.KINDS[kind], Fields(document, name).part(kind)
    if record.sealed and document.get("checksum") != checksum(document[kind]):
        raise InputError(
            f"{name} is damaged or was edited: its content does not match its checksum. "
            "Use another copy, or fit the data again."
        )
    return record.read(content)


def _document(text: str, name: str) -> dict[str, Any]:
    """The file's JSON, with every number as a float."""
    if not text.strip():
        raise InputError(f"{name} is empty.")
    foreign = f"{name} was not written by gifam.save or by --save"
    if not text.lstrip().startswith("{"):
        raise InputError(f"{foreign}. To read data, use gifam.read.")
    try:
        document: dict[str, Any] = json.loads(text, parse_int=float, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        ended = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        fault = "it is cut short" if ended else f"it is not valid JSON ({error.msg})"
        raise InputError(f"{name}, line {error.lineno}: the file is damaged: {fault}.") from None
    except RecursionError:
        raise InputError(f"{name} is damaged: its brackets are nested too deeply.") from None
    except InputError as error:
        raise InputError(f"{name} is damaged: {error}") from None
    if document.get("format") != "gifam":
        summary = ". It looks like the output of --json or to_dict(), which leaves out the data"
        raise InputError(f"{foreign}{summary * ('params' in document)}.")
    return document


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise InputError(f"it gives {key!r:.60} twice.")
        found[key] = value
    return found


def _laid_out(value: Any, indent: str = "") -> str:
    """JSON with one field a line, and each list on one line."""
    if not isinstance(value, dict) or not value:
        return json.dumps(value, allow_nan=False)
    inner = indent + "  "
    fields = (f"{inner}{json.dumps(key)}: {_laid_out(item, inner)}" for key, item in value.items())
    return "{\n" + ",\n".join(fields) + f"\n{indent}}}"
