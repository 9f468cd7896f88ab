"""The checkpoint file: a study's settings, and the tallies of the blocks that are done, as JSON."""

import json
import os
import time
from typing import Any

import numpy as np

from gifam.data.documents import checksum, read_text, write_atomically
from gifam.data.plain import plain
from gifam.errors import InputError
from gifam.studies.plan import Plan
from gifam.studies.runner import Progress
from gifam.version import VERSION

FORMAT, FORMAT_VERSION = "gifam checkpoint", 1
_PAUSE = 2.0  # seconds between writes, at least
_THRIFT = 20  # and at least this many times as long as a write takes
_ADVICE = "Name another file, or delete this one to start afresh."


class Checkpoint:
    """A file that need not exist yet. One that holds anything else is never written over."""

    def __init__(self, path: Any) -> None:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"checkpoint must be the path of a file, not {path!r}.")
        self.path = os.path.expanduser(os.fspath(path))
        self._saved, self._due = self._read(), time.monotonic() + _PAUSE

    @property
    def seed(self) -> int | None:
        """The seed of the run that wrote the file."""
        return None if self._saved is None else int(self._saved["study"]["seed"])

    def resume(self, plan: Plan) -> list[Progress]:
        """What is done already. A new file is written now, so that a bad path shows before any work."""
        if self._saved is None:
            progress = [Progress.none(plan)] * len(plan.cells)
            self.write(plan, progress)
            return progress
        theirs, ours = self._saved["study"], json.loads(json.dumps(plan.settings))
        ours["title"] = theirs["title"]  # it changes no figure
        if differing := [key for key in {**ours, **theirs} if ours.get(key) != theirs.get(key)]:
            key = differing[0]
            raise InputError(
                f"The checkpoint {self.path} belongs to another study: it has {key} = "
                f"{json.dumps(theirs.get(key)):.120}, not {json.dumps(ours.get(key)):.120}. {_ADVICE}"
            )
        progress = [Progress.none(plan)] * len(plan.cells)
        for cell in self._saved["cells"]:
            progress[cell["index"]] = Progress(cell["blocks"], np.array(cell["tallies"], dtype=np.float64))
        return progress

    def write_if_due(self, plan: Plan, progress: list[Progress]) -> None:
        if time.monotonic() >= self._due:
            self.write(plan, progress)

    def write(self, plan: Plan, progress: list[Progress]) -> None:
        started = time.monotonic()
        cells = [{"index": i, **plain(cell._asdict())} for i, cell in enumerate(progress) if cell.blocks]
        content = {"gifam": VERSION, "study": plan.settings, "cells": cells}
        heading = {"format": FORMAT, "version": FORMAT_VERSION, "checksum": checksum(content)}
        write_atomically(self.path, json.dumps(heading | content, allow_nan=False) + "\n")
        self._due = time.monotonic() + max(_PAUSE, _THRIFT * (time.monotonic() - started))

    def _read(self) -> dict[str, Any] | None:
        if not os.path.exists(self.path):
            return None
        if not os.path.isfile(self.path):
            raise InputError(f"The checkpoint {self.path} is not an ordinary file. Name a file.")
        if not os.path.getsize(self.path):
            return None
        try:
            saved = json.loads(read_text(self.path))
        except (ValueError, RecursionError):
            saved = None
        if not isinstance(saved, dict) or saved.get("format") != FORMAT:
            raise InputError(f"{self.path} is not a checkpoint of gifam, or is damaged. {_ADVICE}")
        if saved.get("version") != FORMAT_VERSION or saved.get("gifam") != VERSION:
            raise InputError(
                f"The checkpoint {self.path} is from gifam {saved.get('gifam')}, in version "
                f"{saved.get('version')} of the format. Finish it with that, since gifam {VERSION} may "
                f"differ in the last digits. {_ADVICE}"
            )
        if saved.get("checksum") != checksum({key: saved.get(key) for key in ("gifam", "study", "cells")}):
            raise InputError(f"The checkpoint {self.path} is damaged or was edited. {_ADVICE}")
        return saved
