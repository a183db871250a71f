"""What a user's function returns: checking it, and holding it as columns of real numbers."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from extgrid.arguments import Floats
from extgrid.quadrature.evidence import Doubt

MAX_COLUMNS = 1000


class Outputs(NamedTuple):
    """The kind of value that f has at one point."""

    shape: tuple[int, ...] = ()
    is_complex: bool = False

    @classmethod
    def of(cls, values: NDArray) -> "Outputs":
        outputs = cls(values.shape[1:], values.dtype.kind == "c")
        if not 0 < outputs.columns <= MAX_COLUMNS:
            raise ValueError(f"f must return from 1 to {MAX_COLUMNS:,} real numbers a point, not {outputs.columns:,}")
        return outputs

    @property
    def columns(self) -> int:
        """A complex number takes two."""
        return math.prod(self.shape) * (1 + self.is_complex)

    def flatten(self, values: NDArray) -> Floats:
        """Return f's values as (point, column)."""
        if values.shape[1:] != self.shape:
            raise ValueError(f"f must keep one shape of value, but gave {self.shape} and then {values.shape[1:]}")
        if values.dtype.kind == "c" and not self.is_complex:
            raise TypeError("f returned real numbers and then complex ones; make them all complex, as in values + 0j")
        typed = np.ascontiguousarray(values, np.complex128 if self.is_complex else np.float64)
        return typed.view(np.float64).reshape(len(values), -1)

    def restore(self, columns: Floats) -> Any:
        """Undo `flatten` for one row. A single number comes back as a plain one."""
        values = np.array(columns, np.float64).view(np.complex128 if self.is_complex else np.float64)
        return values.reshape(self.shape) if self.shape else values.item()

    def magnitudes(self, columns: Floats) -> Floats:
        """One size for each output, of which a complex one has two parts."""
        return np.hypot(columns[::2], columns[1::2]) if self.is_complex else np.abs(columns)

    def doubts(self, columns: NDArray[np.int64]) -> NDArray[np.int64]:
        """One `Doubt` for each output. A complex one is hit if either of its parts is."""
        if not self.is_complex:
            return columns
        parts = columns.reshape(-1, 2)
        return np.where(
            (parts == Doubt.NO_HIT).all(axis=1), Doubt.NO_HIT, np.where(parts == Doubt.NO_HIT, 0, parts).max(axis=1)
        )


def numbers_from(result: Any, first: list[float]) -> NDArray:
    """Return a result of f, whose first point was `first`, as an array. Masked values become NaN."""
    if result is None:
        raise ValueError(f"f returned None at x = {first}; it must return its values")
    if isinstance(result, np.ma.MaskedArray):
        return np.ma.filled(result.astype(np.result_type(result, float)), np.nan)
    try:
        values = np.asarray(result)
    except ValueError:
        raise ValueError(f"f returned values of unequal shapes, beginning at x = {first}") from None
    if values.dtype.kind not in "biufc":
        shown = values.flat[0] if values.size else values
        raise TypeError(f"f must return real or complex numbers, but returned {shown!r} at x = {first}")
    return values


def wrong_shape(shape: tuple[int, ...], m: int, d: int, first: list[float]) -> ValueError:
    """Describe a result that does not have a row for each of m points, and guess at its cause."""
    if not shape:
        advice = "reduce along axis=1, as in x.sum(axis=1); or if f is written for one point, pass vectorized=False"
    elif len(shape) > 1 and shape[-1] == m:
        advice = "put the points first and the outputs last, as np.stack(outputs, axis=1) does"
    elif shape[0] == d or shape[-1] == d:
        advice = (
            "a row of x is a point, so write x[:, 0] for x[0] and axis=1 for axis=0; "
            "or if f is written for one point, pass vectorized=False"
        )
    else:
        advice = "if f is written for one point, pass vectorized=False"
    return ValueError(
        f"f must return one value a row, shape ({m},) or ({m}, outputs), but returned shape {shape} for points of "
        f"shape {(m, d)} beginning at x = {first}; {advice}"
    )
