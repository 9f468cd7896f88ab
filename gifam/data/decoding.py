"""From a path, standard input or an open file to text."""

import codecs
import os
import re
import sys
from typing import IO, Any, TypeAlias

from gifam.data.options import option
from gifam.errors import DataError

Source: TypeAlias = "str | os.PathLike[str] | IO[Any]"

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected Office file",
    b"\x1f\x8b": "a compressed file",
    b"%PDF": "a PDF file",
    b"PAR1\x15": "a Parquet file",
    b"{\\rtf": "a rich-text file",
}
# Unicode's own folding (NFKC) will not do: it turns 10² into 102.
_PLAIN_CHARACTERS = {
    **{chr(wide): chr(wide - 0xFEE0) for wide in range(0xFF01, 0xFF5F)},
    **dict.fromkeys(map(chr, [0xA0, *range(0x2000, 0x200B), 0x202F, 0x3000]), " "),
    **dict.fromkeys(map(chr, [*range(0x200B, 0x2010), 0x2060]), ""),
    **dict.fromkeys("\u2028\u2029", "\n"),
    "−": "-",
    "⁺": "+",
    "、": ",",
}


def source_name(source: Source) -> str:
    """What a message calls `source`."""
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.fsdecode(source)
    name = getattr(source, "name", None)
    return name if isinstance(name, str) else "the open file"


def read_content(source: Source) -> str | bytes:
    """Everything in `source`: bytes, unless it is a file that was opened as text."""
    name = source_name(source)
    try:
        if isinstance(source, str) and source == "-":
            if sys.stdin is None:
                raise DataError("Standard input is closed.")
            return getattr(sys.stdin, "buffer", sys.stdin).read()
        if isinstance(source, str | os.PathLike):
            with open(os.path.expanduser(source), "rb") as file:
                return file.read()
        if hasattr(source, "read"):
            return source.read()
    except FileNotFoundError:
        raise DataError(f"There is no file {name!r}.{nearest_file(name)}") from None
    except IsADirectoryError:
        raise DataError(f"{name!r} is a folder. Name a file in it.") from None
    except UnicodeDecodeError as error:
        raise DataError(
            f"{name} is not {error.encoding} text. Open it with mode 'rb', or pass its path."
        ) from None
    except DataError:
        raise
    except (OSError, ValueError) as error:
        raise DataError(f"Cannot read {name!r}: {getattr(error, 'strerror', None) or error}.") from None
    raise DataError(f"Expected a path, '-' or an open file, not {type(source).__name__}.")


def nearest_file(path: str) -> str:
    """A suggestion for a path that does not exist, or nothing."""
    import difflib

    folder, name = os.path.split(path)
    try:
        names = os.listdir(os.path.expanduser(folder) or ".")
    except (OSError, ValueError):
        return ""
    near = difflib.get_close_matches(name, names, n=1, cutoff=0.8)
    return f" Did you mean {os.path.join(folder, near[0])!r}?" if near else ""


def marked_encoding(content: bytes) -> str:
    """The Unicode encoding that a byte-order mark or the pattern of zero bytes shows, or else UTF-8."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def line_of(error: UnicodeDecodeError) -> int:
    """The line on which decoding stopped."""
    return plain_lines(bytes(error.object[: error.start]).decode(error.encoding, "replace")).count("\n") + 1


def plain_lines(text: str) -> str:
    """`text` with newlines alone as line ends, and without byte-order marks or DOS's end-of-file mark."""
    return (
        text.replace("\ufeff", "")
        .replace("\r\r\n", "\n")
        .replace("\r\n", "\n")
        .replace("\r", "\n")
        .rstrip("\x1a")
    )


def decoded(content: str | bytes, name: str, encoding: str | None, notes: list[str]) -> str:
    """The text of a data file, with plain line ends, spaces and digits."""
    text = content if isinstance(content, str) else _decode(content, name, encoding, notes)
    text = plain_lines(text)
    if not text.isascii():
        for odd, plain in _PLAIN_CHARACTERS.items():
            text = text.replace(odd, plain)
    if "\x1b" in text:
        text = re.sub(r"\x1b\[[0-9;]*m", "", text)
    if "\0" in text:
        # Fixed-width exports pad cells with NULs. Inside a cell, one is damage or a wrong encoding.
        text = re.sub(r'(?<!\0)\0++(?=[,;\t|"\n]|$)', "", text)
    if stray := re.search(r"[\0-\x08\x0e-\x1f]", text):
        line = text.count("\n", 0, stray.start()) + 1
        raise DataError(
            f"{name}, line {line}: the control character {stray[0]!r} does not belong in a text file. "
            f"Save the data as CSV or xlsx, or give the file's {option('encoding')}."
        )
    return text


def _decode(content: bytes, name: str, encoding: str | None, notes: list[str]) -> str:
    for start, kind in _NOT_TEXT.items():
        if content.startswith(start):
            raise DataError(f"{name} is {kind}, which gifam does not read. Save the data as CSV or xlsx.")
    codec = encoding or marked_encoding(content)
    try:
        return content.decode(codec)
    except UnicodeDecodeError as error:
        if encoding or codec != "utf-8":
            raise DataError(
                f"{name}, line {line_of(error)}: this is not {codec} text. "
                f"Give the file's {option('encoding')}, or save it as UTF-8."
            ) from None
    except (LookupError, ValueError):
        raise DataError(f"Unknown encoding {codec!r}. Try utf-8, utf-16, cp1252 or cp1251.") from None
    # Every Windows code page writes digits and separators as ASCII does, so a wrong guess can spoil a
    # name but never a number.
    notes.append("not UTF-8, so read as cp1252")
    western = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
    return content.decode("utf-8", "surrogateescape").translate(western)
