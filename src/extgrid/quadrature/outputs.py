"""What a user's function returns: checking it, and storing it as columns of real numbers."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from extgrid.arguments import Floats
from extgrid.quadrature.arrays import Integers
from extgrid.quadrature.result import WarningCode

MAX_COLUMNS = 1000


class Field(NamedTuple):
    """One entry of a mapping that f returns."""

    name: Hashable
    shape: tuple[int, ...]
    is_complex: bool


class Outputs(NamedTuple):
    """The kind of value that f has at one point. A mapping counts as one vector, with its `fields` end to end."""

    shape: tuple[int, ...] = ()
    is_complex: bool = False
    fields: tuple[Field, ...] = ()

    @classmethod
    def of(cls, values: NDArray, fields: tuple[Field, ...] = ()) -> "Outputs":
        outputs = cls(values.shape[1:], values.dtype.kind == "c", fields)
        if not 0 < outputs.columns <= MAX_COLUMNS:
            raise ValueError(
                f"f must return from 1 to {MAX_COLUMNS:,} real numbers for each point, not {outputs.columns:,}"
            )
        return outputs

    @property
    def columns(self) -> int:
        """The number of real numbers in a value. A complex number takes two."""
        return math.prod(self.shape) * (1 + self.is_complex)

    def __str__(self) -> str:
        if self.fields:
            entries = (f"{name!r}: {Outputs(shape, is_complex)}" for name, shape, is_complex in self.fields)
            return "{" + ", ".join(entries) + "}"
        kind = "complex" if self.is_complex else "real"
        return f"{kind} numbers of shape {self.shape}" if self.shape else f"a {kind} number"

    def flatten(self, values: NDArray) -> Floats:
        """Return f's values as (point, column)."""
        typed = np.ascontiguousarray(values, np.complex128 if self.is_complex else np.float64)
        return typed.view(np.float64).reshape(len(values), -1)

    def restore(self, columns: Floats) -> Any:
        """Undo `flatten` for one row."""
        return self.arrange(np.array(columns, np.float64).view(np.complex128 if self.is_complex else np.float64))

    def arrange(self, numbers: NDArray) -> Any:
        """Give one number for each output the form of f's value: a plain number, an array or a mapping."""
        if not self.fields:
            return numbers.reshape(self.shape) if self.shape else numbers.item()
        parts = np.split(numbers, np.cumsum([math.prod(field.shape) for field in self.fields])[:-1])
        return {
            field.name: Outputs(field.shape).arrange(part if field.is_complex else part.real)
            for field, part in zip(self.fields, parts, strict=True)
        }

    def labels(self) -> list[str]:
        """Return what a message calls each output."""
        if self.fields:
            return [f"{name!r}{index}" for name, shape, _ in self.fields for index in Outputs(shape).labels()]
        return [str(list(index)) for index in np.ndindex(self.shape)] if self.shape else [""]

    def magnitudes(self, columns: Floats) -> Floats:
        """Return one absolute value for each output, of which a complex one has two columns."""
        return np.hypot(columns[::2], columns[1::2]) if self.is_complex else np.abs(columns)

    def warnings(self, columns: Integers) -> Integers:
        """Return one `WarningCode` for each output. A complex one counts as all zero only if both its parts do."""
        if not self.is_complex:
            return columns
        parts = columns.reshape(-1, 2)
        is_missed = parts == WarningCode.NO_HIT
        return np.where(is_missed.all(axis=1), WarningCode.NO_HIT, np.where(is_missed, 0, parts).max(axis=1))


def numbers_from(result: Any, where: str) -> NDArray:
    """Return a result of f as an array, in which masked values are NaN. `where` describes its first point."""
    if result is None:
        raise ValueError(f"f returned None at {where}; it must return its values")
    if isinstance(result, np.ma.MaskedArray):
        return np.ma.filled(result.astype(np.result_type(result, float)), np.nan)
    try:
        values = np.asarray(result)
    except ValueError:
        raise ValueError(f"f returned values of unequal shapes, beginning at {where}") from None
    if values.dtype.kind not in "biufc":
        shown = values.flat[0] if values.size else values
        raise TypeError(f"f must return real or complex numbers, but returned {shown!r} at {where}")
    return values


def is_tuple_of_outputs(result: Any, m: int) -> bool:
    """Whether a result for m points is a tuple with an entry for each output, and not one for each point."""
    return isinstance(result, tuple) and (len(result) != m or any(np.shape(part)[:1] == (m,) for part in result))


def stacked(outputs: Sequence[NDArray], where: str) -> NDArray:
    """Join a tuple of arrays, each with a row for each point, along a new last axis."""
    if len({values.shape for values in outputs}) != 1:
        raise ValueError(
            f"the arrays of a tuple that f returns must have one shape, but have {[part.shape for part in outputs]} "
            f"for the points beginning at {where}; to return arrays of different shapes, use a mapping"
        )
    return np.stack(outputs, axis=-1)


def joined(outputs: Mapping[Any, NDArray], earlier: tuple[Field, ...]) -> tuple[NDArray, tuple[Field, ...]]:
    """Lay the arrays of a mapping side by side as (point, number), in the order of the `earlier` fields if any."""
    if not outputs:
        raise ValueError("f returned an empty mapping; it must return at least one output")
    earlier_names = [field.name for field in earlier]
    names = earlier_names if set(earlier_names) == set(outputs) else list(outputs)
    were_complex = {field.name for field in earlier if field.is_complex}
    fields = (
        Field(name, outputs[name].shape[1:], name in were_complex or np.iscomplexobj(outputs[name])) for name in names
    )
    return np.hstack([outputs[name].reshape(len(outputs[name]), -1) for name in names]), tuple(fields)


def by_name(values: Sequence[Any], where: str) -> dict[Any, list[Any]]:
    """Turn a mapping for each point into a list of values for each name."""
    if not all(isinstance(value, Mapping) and value.keys() == values[0].keys() for value in values):
        raise ValueError(f"f must return the same names at every point, but did not at the points beginning at {where}")
    return {name: [value[name] for value in values] for name in values[0]}


def wrong_shape(shape: tuple[int, ...], m: int, d: int, where: str) -> ValueError:
    """Describe a result that does not have a row for each of m points, and guess at its cause."""
    if not shape:
        advice = "reduce along axis=1, as in x.sum(axis=1); or if f is written for one point, pass vectorized=False"
    elif len(shape) > 1 and shape[-1] == m:
        advice = "put the points first and the outputs last, as np.stack(outputs, axis=1) does, or return a tuple"
    elif shape[0] == d or shape[-1] == d:
        advice = (
            "a row of x is a point, so write x[:, 0] for x[0] and axis=1 for axis=0; "
            "or if f is written for one point, pass vectorized=False"
        )
    else:
        advice = "if f is written for one point, pass vectorized=False"
    return ValueError(
        f"f must return one value for each row, shape ({m},) or ({m}, outputs), but returned shape {shape} for points "
        f"of shape {(m, d)} beginning at {where}; {advice}"
    )
