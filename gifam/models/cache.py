"""The compile cache: one folder for each kernel, published whole by a rename."""

import atexit
import fcntl
import hashlib
import json
import os
import shutil
import sys
import sysconfig
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from gifam.derive import declaration as declaring
from gifam.errors import warn
from gifam.models import compiler

BINARY, SOURCE, MANIFEST = "kernel.so", "kernel.pyx", "entry.json"
_KEY_LENGTH = 24


def _wanted() -> Path:
    if chosen := os.environ.get("GIFAM_CACHE_DIR"):
        return Path(chosen).expanduser().absolute()
    base = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser(
        "~/Library/Caches" if sys.platform == "darwin" else "~/.cache"
    )
    return Path(base, "gifam")


@cache
def _private() -> Path:
    folder, owner = Path(tempfile.mkdtemp(prefix="gifam-")), os.getpid()
    atexit.register(lambda: remove(folder) if os.getpid() == owner else None)  # and not in a forked child
    return folder


def folder(*, writable: bool = False) -> Path:
    """The cache's folder. If it must be `writable` and is not, a private one that lasts until exit."""
    wanted = _wanted()
    if not writable:
        return wanted
    try:
        if not wanted.is_absolute():
            raise OSError("there is no home folder")
        wanted.mkdir(parents=True, exist_ok=True, mode=0o700)
        tempfile.TemporaryFile(dir=wanted).close()
    except OSError as error:
        if os.environ.get("GIFAM_CACHE_DIR"):
            warn(f"GIFAM_CACHE_DIR cannot be written ({error}), so this kernel will not be kept.")
        return _private()
    return wanted


@cache
def _toolchain() -> str:
    """A digest of the generator, the headers, and the libraries that shape a binary."""
    digest = hashlib.sha256(str(sysconfig.get_config_var("EXT_SUFFIX")).encode())
    derive, core = Path(declaring.__file__).parent, compiler.ROOT / "gifam" / "core"
    interface = [
        core / "kernel.pxd",
        core / "vector.pxd",
        *core.glob("*.h"),
        Path(__file__).with_name("accuracy.py"),
    ]
    for path in sorted([*derive.glob("*.py"), *derive.glob("templates/*"), *interface], key=lambda p: p.name):
        digest.update(path.read_bytes())
    for package, module in (("Cython", "Shadow.py"), ("sympy", "release.py")):  # their versions, unimported
        spec = find_spec(package)
        with suppress(OSError):
            digest.update(Path(str(spec and spec.origin)).with_name(module).read_bytes())
    return digest.hexdigest()


def key(declaration: declaring.Declaration) -> str:
    """The name of the entry for `declaration` on this machine."""
    command = compiler.command() or []
    stamps = [(status.st_size, int(status.st_mtime)) for status in map(os.stat, command[:1])]
    text = json.dumps([declaration, _toolchain(), command, stamps])
    return hashlib.sha256(text.encode()).hexdigest()[:_KEY_LENGTH]


def _seal(entry: Path, content: dict[str, Any]) -> str:
    return hashlib.sha256(
        (entry / BINARY).read_bytes() + json.dumps(content, sort_keys=True).encode()
    ).hexdigest()


def read(entry: Path) -> dict[str, Any] | None:
    """What is stored with an entry, or None if it is missing or damaged: a cut-off binary can crash."""
    try:
        manifest = json.loads((entry / MANIFEST).read_bytes())
        return dict(manifest["content"]) if manifest["seal"] == _seal(entry, manifest["content"]) else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def publish(workshop: Path, entry: Path, content: dict[str, Any]) -> None:
    """Move a finished build into place. The caller holds the lock."""
    (workshop / MANIFEST).write_text(json.dumps({"content": content, "seal": _seal(workshop, content)}))
    remove(entry)
    workshop.rename(entry)


def remove(path: Path) -> None:
    """Delete a file or a folder, if it is there."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


@contextmanager
def locked(entry: Path) -> Iterator[None]:
    """Hold the entry's lock, which the operating system frees if the process is killed."""
    with open(entry.with_suffix(".lock"), "a") as lock:
        with suppress(OSError):  # without locks, as on some network drives, two builds only repeat the work
            fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def _own(root: Path) -> list[Path]:
    """What gifam put in `root`, which may be a folder with other things in it."""
    return sorted(root.glob("[0-9a-f]" * _KEY_LENGTH) if root.is_dir() else []) + sorted(
        path for ending in (".failed", ".build-*") for path in root.glob("[0-9a-f]" * _KEY_LENGTH + ending)
    )


def entries() -> list[dict[str, Any]]:
    """A description of each entry."""
    found = []
    for path in _own(folder()):
        content = read(path) or {}
        declared = content.get("declaration") or ["", ""]
        if content:
            fields: list[Any] = [tuple(field) if isinstance(field, list) else field for field in declared]
            state = "current" if key(declaring.Declaration(*fields)) == path.name else "outdated"
        else:
            state = "failed" if path.suffix == ".failed" else "unfinished" if path.suffix else "damaged"
        size = sum(file.stat().st_size for file in path.rglob("*") if file.is_file())
        found.append(
            {
                "entry": path.name,
                "state": state,
                "bytes": size,
                "construction": declared[0],
                "formula": declared[1],
            }
        )
    return found


def clear() -> int:
    """Delete every entry, and return how many there were."""
    paths = _own(folder())
    for path in paths:
        with locked(path.with_suffix("")):
            remove(path)
    for lock in folder().glob("[0-9a-f]" * _KEY_LENGTH + ".lock"):
        remove(lock)
    return len(paths)
