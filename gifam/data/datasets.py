"""The bundled data sets. `docs/data.md` credits their sources."""

import os

import numpy as np

from gifam.data.values import Floats
from gifam.errors import choice

_FOLDER = os.path.join(os.path.dirname(__file__), "sets")


def list_datasets() -> list[str]:
    """The names of the bundled data sets.

    >>> "bearings" in list_datasets()
    True
    """
    return sorted(name.removesuffix(".csv") for name in os.listdir(_FOLDER) if name.endswith(".csv"))


def dataset(name: str) -> Floats:
    """A bundled data set, as a new array.

    >>> dataset("bearings").size
    23
    """
    with open(os.path.join(_FOLDER, choice("data set", name, list_datasets()) + ".csv")) as file:
        _header, *lines = file.read().split()
    return np.array([float(line) for line in lines])
