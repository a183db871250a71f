"""Calling a user's function: on whole batches or point by point, in this process or in others."""

import contextlib
import functools
import inspect
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from extgrid.arguments import Floats
from extgrid.quadrature import outputs
from extgrid.quadrature.outputs import Field, Outputs
from extgrid.quadrature.precision import relative_precisions

Function = Callable[..., Any]

ALIGNMENT = 16  # Matrix products round alike in pieces that begin at multiples of this many rows.
# What Python and NumPy say when code that expects one point is given many.
_ONE_POINT = re.compile("converted to Python scalars|truth value of an array|values to unpack|out of bounds for axis 0")
# What they say when code takes some number of coordinates from the points, or the coordinate with some index.
_UNPACKED = re.compile(r"values to unpack \(expected (\d+)")
_INDEXED = re.compile(r"index (\d+) is out of bounds for axis 0")


class Piece(NamedTuple):
    """Some points, with the caller's choice of which floating-point errors to report."""

    points: Floats
    faults: Any
    stops_early: bool = False  # If so, a pointwise f is not called again after a value that is not finite.


class Task(NamedTuple):
    """f, ready to be called on pieces. It can be sent to another process if f can."""

    f: Function
    vectorized: bool
    input_names: tuple[str, ...] = ()  # If there are any, f takes one keyword argument for each axis.
    log: bool = False  # Whether f returns logarithms, so that −inf is a value like any other.

    def __call__(self, piece: Piece) -> Any:
        with np.errstate(**piece.faults):
            if self.vectorized:
                return self._call(piece.points)
            values = []
            for point in piece.points:
                values.append(self._call(point))
                if piece.stops_early and _is_invalid(values[-1], self.log):
                    break
            return values

    def _call(self, x: Floats) -> Any:
        return self.f(**dict(zip(self.input_names, x.T.copy(), strict=True))) if self.input_names else self.f(x)


Mapper = Callable[[list[Piece]], Iterable[Any]]


class Caller:
    """It calls f on batches of points, checks every result, and counts the evaluations."""

    def __init__(self, f: Function, d: int, vectorized: bool = True, log: bool = False) -> None:
        if not callable(f):
            raise TypeError(f"f must be a function from an (m, d) array to m values, not {f!r}")
        for name, value in ("vectorized", vectorized), ("log", log):
            if not isinstance(value, bool | np.bool_):
                raise TypeError(f"{name} must be True or False, not {value!r}")
        self.task, self.d, self.evaluations = Task(f, bool(vectorized), log=bool(log)), d, 0
        self.outputs: Outputs | None = None  # It is not known until the first call.
        self.precisions = np.empty(0)  # The first batch shows how coarsely each column is rounded.
        self._fields: tuple[Field, ...] = ()  # Those of the latest result, if that was a mapping.
        self._returns_tuple: bool | None = None
        self._is_resumed = self._has_called = self._stops_early = False
        # `workers` and `progress` change these.
        self.map: Mapper = functools.partial(map, self.task)
        self.pieces, self.largest_piece = 1, math.inf
        self.on_progress: Callable[[int], object] = lambda _count: None

    def name_inputs(self, names: tuple[str, ...]) -> None:
        """From now on, call f with one keyword argument for each axis."""
        _check_keywords(self.task.f, names)
        self.task = self.task._replace(input_names=names)
        self.map = functools.partial(map, self.task)

    def resume(self, evaluations: int, earlier: Outputs, precisions: Floats) -> None:
        """Continue an earlier run: keep its count of evaluations, and accept only its kind of value."""
        self.evaluations, self.outputs, self.precisions = evaluations, earlier, precisions
        self._fields, self._is_resumed = earlier.fields, True

    def __call__(self, points: Floats) -> Floats:
        """Return the values (point, column). f may overwrite its argument."""
        spare = points[:2].copy() if self.outputs is None else points
        parts = self._evaluate(self._cut(points))
        if self.outputs is None:
            self._reject_transposed(parts, spare)
            self.outputs = Outputs.of(parts[0] + 0j if any(map(np.iscomplexobj, parts)) else parts[0], self._fields)
        for part in parts:
            self._reject_another_kind(self.outputs, part)
        columns = [self.outputs.flatten(part) for part in parts]
        values = columns[0] if len(columns) == 1 else np.concatenate(columns)
        if not self._has_called:
            precisions = relative_precisions(values)
            self.precisions = np.maximum(self.precisions, precisions) if self._is_resumed else precisions
            self._has_called = True
        return values

    @contextlib.contextmanager
    def requiring_finite_values(self) -> Iterator[None]:
        """Within this context, a pointwise f's first value that is not finite raises an error at once."""
        self._stops_early = True
        try:
            yield
        finally:
            self._stops_early = False

    def require_finite(self, points: Floats, values: NDArray) -> None:
        """Raise an error that shows the first point whose values are not all finite, if there is one."""
        for row, *index in np.argwhere(_are_invalid(values, self.task.log))[:1]:
            value, where = values[row, *index], self.describe(points[row])
            allowed = "finite or -inf" if self.task.log else "finite"
            raise ValueError(f"f returned {value} at {where}; it must be {allowed} inside its domain")

    def describe(self, point: Floats) -> str:
        """Write a point for a message, with the names of the inputs if they have any."""
        if not self.task.input_names:
            return f"x = {point.tolist()}"
        return ", ".join(f"{name} = {x}" for name, x in zip(self.task.input_names, point.tolist(), strict=True))

    def _cut(self, points: Floats) -> list[Floats]:
        size = max(int(min(math.ceil(len(points) / self.pieces), self.largest_piece)), 1)
        if self.task.vectorized:
            size = ALIGNMENT * math.ceil(size / ALIGNMENT)
        pieces = [points[start : start + size] for start in range(0, len(points), size)]
        if self.outputs is None and self.task.vectorized and len(pieces[0]) == self.d > 1:
            # On a square batch, an f that takes rows for columns would return the right shape, and go unnoticed.
            pieces[:1] = np.split(pieces[0], [self.d - 1])
        return pieces

    def _evaluate(self, pieces: list[Floats]) -> list[NDArray]:
        descriptions = [self.describe(points[0]) for points in pieces]
        parts: list[NDArray] = []
        try:
            results = self.map([Piece(points, np.geterr(), self._stops_early) for points in pieces])
            for points, where, result in zip(pieces, descriptions, results, strict=True):
                count, is_first = len(points if self.task.vectorized else result), self.outputs is None and not parts
                parts.append(self._as_array(result, count, where, is_first))
                self.evaluations += count
                self.on_progress(count)
                if self._stops_early:
                    self.require_finite(points, parts[-1])
        except (TypeError, ValueError, IndexError) as error:
            if self.task.vectorized and not self._has_called and (advice := self._advice_on(str(error))):
                raise (TypeError if isinstance(error, TypeError) else ValueError)(f"{error}: {advice}") from error
            raise
        return parts

    def _advice_on(self, message: str) -> str:
        """Guess from the message why the first call of f raised. Return "" if there is no likely cause."""
        unpacked, indexed = _UNPACKED.search(message), _INDEXED.search(message)
        if unpacked and int(unpacked[1]) != self.d:
            return f"the dimension is {self.d}. If f unpacks a point's coordinates here, it must be {unpacked[1]}"
        if indexed and int(indexed[1]) >= self.d:
            return f"the dimension is {self.d}. If f indexes a point's coordinates here, the last is {self.d - 1}"
        if _ONE_POINT.search(message):
            return "f was given many points, one in each row. If it is written for one point, pass vectorized=False"
        return ""

    def _as_array(self, result: Any, m: int, where: str, is_first: bool) -> NDArray:
        """Return the result of f for m points as an array with a row for each."""
        if not self.task.vectorized and any(value is None for value in result):
            result = None
        elif not self.task.vectorized and any(issubclass(kind, Mapping) for kind in set(map(type, result))):
            result = outputs.by_name(result, where)
        if self._returns_tuple is None:
            self._returns_tuple = outputs.is_tuple_of_outputs(result, m)

        fields: tuple[Field, ...] = ()
        if isinstance(result, Mapping):
            arrays = dict(zip(result, self._entries(result.values(), m, where), strict=True))
            values, fields = outputs.joined(arrays, self._fields)
        elif self._returns_tuple and isinstance(result, tuple):
            values = outputs.stacked(self._entries(result, m, where), where)
        else:
            values = outputs.numbers_from(result, where)
            if m == 1 and not is_first and values.shape == (self.outputs or Outputs()).shape:
                values = values[None]  # SciPy's densities, among others, drop the axis of a lone point.
            values = self._with_rows(values, m, where)
        if not is_first and fields != self._fields:
            raise self._changed(self.outputs or Outputs(fields=self._fields), Outputs.of(values, fields))
        if self.task.log and values.dtype.kind in "bc":
            kind = "Booleans" if values.dtype.kind == "b" else "complex numbers"
            raise TypeError(f"with log=True, f must return real logarithms, and -inf for zero, but it returned {kind}")
        self._fields = fields
        return values

    def _entries(self, entries: Iterable[Any], m: int, where: str) -> list[NDArray]:
        """Check the entries of a tuple or a mapping. Beside an array, a lone number stands for a constant."""
        arrays = [outputs.numbers_from(entry, where) for entry in entries]
        if m == 1 or any(values.ndim for values in arrays):
            arrays = [values if values.ndim else np.full(m, values) for values in arrays]
        return [self._with_rows(values, m, where) for values in arrays]

    def _with_rows(self, values: NDArray, m: int, where: str) -> NDArray:
        if values.shape[:1] != (m,):
            raise outputs.wrong_shape(values.shape, m, self.d, where)
        is_elementwise_on_a_line = self.d == 1 and values.shape == (m, 1)  # That is what np.exp(x) returns.
        return values[:, 0] if is_elementwise_on_a_line else values

    def _reject_transposed(self, parts: list[NDArray], spare: Floats) -> None:
        """Check for a transposed result. With as many outputs as points, that needs a batch of another size."""
        m, is_square = len(parts[0]), all(part.ndim > 1 and len(part) == part.shape[-1] for part in parts)
        if self.task.vectorized and not self._fields and m > 1 and is_square:
            self._evaluate([np.resize(spare, (3 if m == 2 else 2, self.d))])

    def _reject_another_kind(self, expected: Outputs, values: NDArray) -> None:
        if values.shape[1:] != expected.shape:
            raise self._changed(expected, Outputs.of(values))
        if np.iscomplexobj(values) and not expected.is_complex:
            if self._is_resumed:
                raise self._changed(expected, Outputs.of(values))
            raise TypeError("f returned real numbers and then complex ones; make them all complex, as in values + 0j")

    def _changed(self, before: Outputs, now: Outputs) -> ValueError:
        if self._is_resumed:
            return ValueError(f"resume: the outputs of f were {before}, but are now {now}; resume with the same f")
        return ValueError(f"f must always return the same kind of value, but gave {before} and then {now}")


def _are_invalid(values: NDArray, log: bool) -> NDArray:
    """Say which values are NaN or infinite. A logarithm may be −inf."""
    return ~np.isfinite(values) & ~(log & (values == -np.inf))


def _is_invalid(value: Any, log: bool) -> bool:
    """Say whether f's value at one point has a NaN or an infinity. A value that is no number is reported later."""
    if isinstance(value, float) and math.isfinite(value):
        return False
    if isinstance(value, Mapping):
        return any(_is_invalid(entry, log) for entry in value.values())
    try:
        return bool(_are_invalid(np.asarray(value), log).any())
    except (TypeError, ValueError):
        return False


def _check_keywords(f: Function, names: tuple[str, ...]) -> None:
    try:
        signature = inspect.signature(f, follow_wrapped=False)
    except (TypeError, ValueError):  # Some compiled functions have none.
        return
    try:
        signature.bind(**dict.fromkeys(names))
    except TypeError as error:
        raise TypeError(
            f"distributions names the inputs {', '.join(names)}, so f must take those as keyword arguments, but it "
            f"takes {signature} ({error}). To pass f one array, give a list of distributions"
        ) from None
