"""The data on which a wrong formula's effect is shown."""

import os
from typing import Any

import numpy as np

from gifam.auditing.balls import Program
from gifam.auditing.precision import LADDER, NotReal, arb, precision
from gifam.data.datasets import dataset, list_datasets
from gifam.data.reading import read
from gifam.data.sample import Sample, as_sample
from gifam.data.values import Floats
from gifam.derive.construct import X
from gifam.derive.declaration import DeclarationError
from gifam.derive.parse import parse
from gifam.errors import DataError, FormulaError

# Each sum in a formula is evaluated term by term at high precision.
MAX_OBSERVATIONS = 5000


def load_samples(data: Any, folder: str = "") -> tuple[Floats, ...]:
    """No sample, one, or a pair: each as data, a bundled data set's name, or a path from `folder`."""
    if data is None:
        return ()
    is_pair = isinstance(data, list | tuple) and len(data) == 2
    if is_pair and all(isinstance(part, str | os.PathLike | Sample) or np.iterable(part) for part in data):
        return tuple(_load(part, folder) for part in data)
    return (_load(data, folder),)


def _load(data: Any, folder: str) -> Floats:
    if isinstance(data, str | os.PathLike):
        path = "-" if data == "-" else os.path.join(folder, os.path.expanduser(data))
        bundled = data in list_datasets() and not os.path.isfile(path)
        data = dataset(str(data)) if bundled else read(path)
    sample = as_sample(data)
    if sample.n_censored or sample.entry.any():
        raise DataError("The formulas are for a complete sample, but the data are censored or truncated.")
    if sample.n > MAX_OBSERVATIONS:
        raise DataError(
            f"The data hold {sample.n} values. An audit takes up to {MAX_OBSERVATIONS}: give a part."
        )
    return np.sort(np.repeat(sample.lower, sample.counts.astype(int)))


def transformed(sample: Floats, formula: str) -> Floats:
    """A formula in x at each observation."""

    def symbol(name: str) -> Any:
        if name != "x":
            raise DeclarationError("Only x may appear here")
        return X

    try:
        program = Program(parse(formula, symbol))
        with precision(LADDER[0]):
            return _load([float(program({X: arb(float(x))})) for x in sample], "")
    except DeclarationError as error:
        raise FormulaError(f"In transform: {error}") from None
    except (NotReal, DataError):
        raise DataError(
            f"The transform {formula!r} must give a positive value for each observation."
        ) from None
