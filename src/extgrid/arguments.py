"""Checks on arguments, with errors that say how to fix the call."""

import difflib
import numbers
from collections.abc import Iterable, Mapping
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Words = NDArray[np.uint64]
Seed = int | np.integer | np.random.Generator | np.random.SeedSequence | None

Entry = TypeVar("Entry")

MAX_DIMENSION = 64  # A curve keeps one bit for each axis in a 64-bit word.
MAX_DIMENSION_WITHOUT_CURVE = 4096
MAX_POINTS = 2**32
LISTED_CHOICES, LISTED_OF_MANY = 30, 5  # A message lists up to 30 choices in full, and only 5 of a longer list.


def whole_number(name: str, value: object, low: int, high: int | None = None) -> int:
    """Return `value` as a Python int, if it is an integer from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    number = int(value)
    if number < low or (high is not None and number > high):
        allowed = f"at least {low}" if high is None else f"from {low} to {high}"
        raise ValueError(f"{name} must be {allowed}, not {number}")
    return number


def unknown(kind: str, name: object, choices: Iterable[str]) -> str:
    """Say that `name` is none of `choices`, and which of them is spelled most like it.

    Of very many choices, such as SciPy's distributions or the integrands of a sweep, only a few are listed.
    """
    choices = list(dict.fromkeys(choices))
    nearest = difflib.get_close_matches(str(name).lower(), choices, n=LISTED_OF_MANY, cutoff=0.5)
    fault = f"unknown {kind} {name!r}." + (f" Did you mean {nearest[0]!r}?" if nearest else "")
    if len(choices) <= LISTED_CHOICES:
        return f"{fault} Choose from: {', '.join(choices)}"
    listed = nearest or choices[:LISTED_OF_MANY]
    return f"{fault} Choose from: {', '.join(listed)}, and {len(choices) - len(listed):,} more"


def look_up(kind: str, name: object, table: Mapping[str, Entry]) -> Entry:
    """Return `table[name]`."""
    if not isinstance(name, str):
        raise TypeError(f"{kind} must be a name such as {next(iter(table))!r}, not {name!r}")
    if name not in table:
        raise ValueError(unknown(kind, name, table))
    return table[name]


def real_points(points: ArrayLike, *, check_finite: bool = True) -> NDArray:
    """Return `points` as an (n, d) array of finite reals, in the numeric dtype that it came with."""
    try:
        array = np.asarray(points)
    except ValueError:
        raise ValueError("points must have shape (n, d), but its rows differ in length") from None
    if array.dtype == object and all(isinstance(value, numbers.Real) for value in array.flat):
        array = array.astype(np.float64)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"points must be real numbers, not {array.dtype}")
    if array.ndim != 2 or array.shape[1] == 0:
        raise ValueError(f"points must have shape (n, d), not {array.shape}; for d = 1 use np.reshape(points, (-1, 1))")
    if np.ma.is_masked(points):
        raise ValueError("points has masked entries; drop those rows first")
    if check_finite and array.dtype.kind == "f" and not np.isfinite(array).all():
        row = int(np.argmin(np.isfinite(array).all(axis=1)))
        raise ValueError(f"points must be finite, but row {row} is {array[row].tolist()}")
    return array


def box(bounds: ArrayLike, d: int) -> tuple[Floats, Floats]:
    """Return the low and the high corner of a box given as one (low, high) for each axis."""
    try:
        array = np.array(bounds, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"bounds must be {d} pairs of numbers (low, high), not {bounds!r}") from None
    if array.shape != (d, 2):
        raise ValueError(f"bounds must have one (low, high) for each axis, shape ({d}, 2), not {array.shape}")
    low, high = np.ascontiguousarray(array.T)
    for axis in np.flatnonzero(~(np.isfinite(array).all(axis=1) & (low < high))):
        raise ValueError(f"bounds must be finite with low < high, but axis {axis} has {array[axis].tolist()}")
    return low, high
