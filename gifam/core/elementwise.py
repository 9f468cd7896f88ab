"""exp for long arrays. NumPy's own uses vector instructions only with AVX-512."""

from typing import Any

import numpy as np

from gifam.core.inversion import exponentiate

_LONG = 256


def exp(logs: Any) -> Any:
    """Like np.exp, for doubles."""
    if np.size(logs) < _LONG:
        return np.exp(logs)
    return exponentiate(0, 1, np.array(logs, dtype=np.float64, order="C"))
