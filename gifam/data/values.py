"""Turning what a user passes into checked arrays, with errors that say which value and where."""

import numbers
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from gifam.errors import DataError

if TYPE_CHECKING:
    from numpy.typing import NDArray

Floats: TypeAlias = "NDArray[np.float64]"
Flags: TypeAlias = "NDArray[np.bool_]"

MAX_COUNT = 1e15
_ZERO_ADVICE = (
    "A lifetime must be positive. If zero stands for a time rounded down, give it as left-censored or "
    "interval-censored, such as gifam.Sample(lower=[0], upper=[1])."
)


def _place(index: int, shape: tuple[int, ...]) -> str:
    if len(shape) == 2:
        return f"row {index // shape[1]}, column {index % shape[1]}"
    return f"index {index}"


def refuse(bad: Flags, values: Any, name: str, fault: str, advice: str = "") -> None:
    """Raise for the first of `values` that is marked `bad`, if any is."""
    count = int(np.count_nonzero(bad))
    if count:
        index = int(np.argmax(bad))
        more = f" ({count} values are like it)" if count > 1 else ""
        where = _place(index, bad.shape)
        raise DataError(f"{name}: {values.flat[index]:g} at {where} {fault}{more}. {advice}".rstrip())


def _is_number(value: object) -> bool:
    if isinstance(value, bool | np.bool_ | np.timedelta64):
        return False
    return isinstance(value, numbers.Real) or type(value).__name__ == "Decimal"


def as_floats(values: Any, name: str, ndim: int = 1) -> Floats:
    """`values` as a contiguous array of floats. It is not copied if it is one already."""
    if isinstance(values, str | bytes):
        raise DataError(
            f"{name}: expected numbers, not the text {values[:40]!r}. "
            "Use gifam.dataset(name) for a bundled data set, or gifam.read(path) for a file."
        )
    if hasattr(values, "__next__"):
        values = list(values)
    try:
        array = np.asarray(values)
    except ValueError:
        raise DataError(f"{name}: the rows differ in length, or hold lists among the numbers.") from None
    if ndim == 1 and array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.size == 0:
        raise DataError(f"{name} is empty: there are no values.")
    if array.ndim != ndim:
        wanted = "a list of numbers" if ndim == 1 else "a 2-D array with one sample a row"
        got = f"an array of shape {array.shape}" if array.ndim else type(values).__name__
        raise DataError(f"{name}: expected {wanted}, got {got}.")
    if hasattr(values, "filled") and hasattr(values, "mask"):
        refuse(np.broadcast_to(values.mask, np.shape(values)), np.asarray(values), name, "is masked")
    if array.dtype.kind not in "fiu":
        cells = array if array.dtype.kind in "mM" else np.asarray(values, dtype=object)
        for index, cell in enumerate(cells.flat):
            if not _is_number(cell):
                raise DataError(f"{name}: {cell!r} at {_place(index, array.shape)} is not a number.")
    try:
        return np.ascontiguousarray(array, dtype=np.float64)
    except OverflowError:
        raise DataError(f"{name}: a value is too large for a floating-point number.") from None


def check_times(times: Floats, name: str, *, zero: bool = False, infinite: bool = False) -> None:
    """Refuse NaN and negative times, and zero and infinity unless they are allowed."""
    if times.min() > 0 and times.max() < np.inf:
        return
    refuse(np.isnan(times), times, name, "is missing (NaN)", "Remove it or give its value.")
    refuse(times < 0, times, name, "is negative", "A lifetime must be positive.")
    if not zero:
        refuse(times == 0, times, name, "is zero", _ZERO_ADVICE)
    if not infinite:
        refuse(
            np.isinf(times), times, name, "is infinite", "Give a unit that never failed as right-censored."
        )


def as_times(values: Any, name: str, ndim: int = 1) -> Floats:
    """`values` as positive, finite times."""
    times = as_floats(values, name, ndim)
    check_times(times, name)
    return times


def as_counts(values: Any, name: str) -> Floats:
    """`values` as whole numbers from zero up, held as floats."""
    counts = as_floats(values, name)
    whole = np.isfinite(counts) & (counts >= 0) & (counts == np.floor(counts))
    refuse(~whole, counts, name, "is not a whole number from 0 up")
    refuse(counts > MAX_COUNT, counts, name, "is too many units to count exactly")
    return counts


def as_flags(values: Any, name: str, shape: tuple[int, ...]) -> Flags:
    """`values`, which are true/false or 1/0, as booleans of the given shape."""
    flags = np.asarray(values, dtype=None if isinstance(values, np.ndarray) else object)
    if flags.shape != shape:
        raise DataError(f"{name} has shape {flags.shape}, but the times have shape {shape}.")
    if flags.dtype.kind == "O":
        cells = [int(cell) if isinstance(cell, bool | np.bool_) else cell for cell in flags.flat]
        flags = np.array(cells, dtype=object).reshape(shape)
    if flags.dtype.kind != "b":
        flags = as_floats(flags, name, len(shape))
        refuse((flags != 0) & (flags != 1), flags, name, "is neither 1 (failed) nor 0 (censored)")
    return np.ascontiguousarray(flags, dtype=np.bool_)


def whole_number(value: object, name: str, least: int = 1) -> int:
    """`value` as an int, if it is a whole number of at least `least`."""
    if not (isinstance(value, numbers.Real) and _is_number(value) and value % 1 == 0 and not value < least):
        raise DataError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(float(value)) if isinstance(value, float) else int(value)  # type: ignore[call-overload]
