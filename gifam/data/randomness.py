"""What `rng=` accepts."""

from typing import Any

import numpy as np

from gifam.errors import InputError


def generator(rng: Any) -> "np.random.Generator":
    """A NumPy Generator, from one, from a seed, or for None from fresh entropy."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(f"rng must be a whole number from 0 up or a NumPy Generator, not {rng!r}.") from None
