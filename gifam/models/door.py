"""The door to `derive`, which is heavy to import and has an error of its own."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from gifam.derive.declaration import DeclarationError
from gifam.errors import FormulaError

# The generator's mpmath contexts change their precision while they work.
_LOCK = threading.RLock()


@contextmanager
def deriving() -> Iterator[None]:
    """Run the generator: one thread at a time, and with its errors as gifam's."""
    with _LOCK:
        try:
            yield
        except DeclarationError as error:
            raise FormulaError(str(error)) from None
        except RecursionError:
            raise FormulaError("The formula is nested too deeply to be differentiated.") from None
