"""Reading the TOML files that users write, and writing files that are never left half-written."""

import contextlib
import os
import re
import stat
from collections.abc import Collection, Mapping
from typing import Any

from gifam.data.decoding import Source, line_of, marked_encoding, plain_lines, read_content, source_name
from gifam.errors import DataError, InputError, unknown


def read_text(path: Source) -> str:
    """A file of UTF-8 or UTF-16 text, with or without a byte-order mark, and with any line ends."""
    try:
        content = read_content(path)
        return plain_lines(content if isinstance(content, str) else content.decode(marked_encoding(content)))
    except DataError as error:
        raise InputError(str(error)) from None
    except UnicodeDecodeError as error:
        raise InputError(
            f"{source_name(path)}, line {line_of(error)}: the byte 0x{error.object[error.start]:02X} is not "
            f"{error.encoding.upper()} text. Save the file as UTF-8."
        ) from None


def read_toml(path: Source) -> dict[str, Any]:
    """The tables of a TOML file. An error names the file, the line and the cause."""
    import tomllib

    text = read_text(path)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{source_name(path)}: the brackets are nested too deeply.") from None
    except ValueError as error:
        raise InputError(_toml_fault(source_name(path), text, str(error))) from None


def _toml_fault(name: str, text: str, message: str) -> str:
    place = re.fullmatch(r"(.*) \(at (?:line (\d+), column \d+|end of document)\)", message, re.DOTALL)
    if place is None:
        return f"{name} is not valid TOML: {message}."
    lines = text.split("\n")
    number = int(place[2]) if place[2] else text.rstrip().count("\n") + 1
    cause, line = place[1], lines[number - 1].strip()
    advice = ""
    if any(quote in line for quote in "“”„‘’"):
        advice = ' Use straight quotes (").'
    elif "\\" in line:
        advice = " Put text that holds a backslash in single quotes."
    elif cause == "Invalid value":
        advice = " Put text in quotes, write 0.5 for .5, and write true and false in lower case."
    return f"{name}, line {number}: {line[:80]!r} is not valid TOML ({cause[:1].lower()}{cause[1:]}).{advice}"


def check_keys(table: Mapping[Any, Any], allowed: Collection[str]) -> None:
    """Refuse a key that is not allowed, and suggest the nearest that is."""
    for key in table:
        if key not in allowed:
            raise unknown("key", key, allowed)


def checksum(content: Any) -> str:
    """Of the values, not the text, so that it survives a change of layout, line ends or encoding."""
    import hashlib
    import json

    canonical = json.dumps(content, sort_keys=True, separators=(",", ":"))
    return f"sha256:{hashlib.sha256(canonical.encode()).hexdigest()}"


def write_atomically(path: "str | os.PathLike[str]", content: str | bytes) -> None:
    """Write `content` (text as UTF-8), so that `path` holds either all of it or what it held before."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a file to write, not {type(path).__name__}.")
    name = os.fspath(path)
    try:
        _write(os.path.expanduser(name), content.encode() if isinstance(content, str) else content)
    except FileNotFoundError:
        raise InputError(f"Cannot write {name!r}: its folder does not exist.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot write {name!r}: {getattr(error, 'strerror', None) or error}.") from None


def _write(path: str, content: bytes) -> None:
    mode = os.stat(path).st_mode if os.path.exists(path) else None
    if not os.path.basename(path) or (mode is not None and not stat.S_ISREG(mode)):
        # A rename would replace a device or a pipe, such as /dev/stdout. A folder fails here, as it should.
        with open(path, "wb") as file:
            file.write(content)
        return
    if mode is not None and not os.access(path, os.W_OK):
        raise PermissionError("the file is read-only")
    target = os.path.realpath(path)
    draft = os.path.join(os.path.dirname(target), f".gifam-{os.urandom(8).hex()}.part")
    try:
        with open(draft, "xb") as file:
            if mode is not None:
                os.chmod(draft, stat.S_IMODE(mode))
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        with contextlib.suppress(OSError):
            os.unlink(draft)
