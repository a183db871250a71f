"""What one panel shows, and which integrands of a sweep are drawn against each of its parameters."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from extgrid.catalogue.problems import Problem

T = TypeVar("T")

MAX_VALUES = 2000  # of a swept parameter, in one panel


class Panel(NamedTuple):
    """What one panel shows: an integrand in one dimension, or several against `parameter`."""

    integrands: tuple[str, ...]
    d: int
    parameter: str = ""
    others_vary: bool = False  # the integrands differ in other parameters too, as the rows of a table may
    left_out: int = 0  # integrands beyond `MAX_VALUES`


def evenly_spaced(values: Sequence[T], most: int) -> list[T]:
    """Choose at most `most` of the values, evenly spaced from first to last. If only one, choose the middle."""
    if len(values) <= most:
        return list(values)
    if most == 1:
        return [values[(len(values) - 1) // 2]]
    return [values[round(k * (len(values) - 1) / (most - 1))] for k in range(most)]


def sweep_panels(family: Sequence[Problem], dimensions: Sequence[int]) -> Iterator[Panel]:
    """Yield a panel for each dimension and each parameter that varies.

    The other parameters are held fixed if that keeps more than half of this one's values, as it does in a grid.
    Otherwise all the integrands are drawn.
    """
    columns = {name: [_key(f.swept[name]) for f in family] for name in family[0].swept}
    counts = {name: len(set(column)) for name, column in columns.items()}
    for parameter in (name for name, count in counts.items() if count > 1):
        has_no_line = any(count == len(family) for name, count in counts.items() if name != parameter)
        line = [] if has_no_line else _line_along(parameter, columns)
        others_vary = 2 * len(line) <= counts[parameter]
        members = family if others_vary else [family[k] for k in line]
        names = tuple(f.name for f in evenly_spaced(members, MAX_VALUES))
        yield from (Panel(names, d, parameter, others_vary, len(members) - len(names)) for d in dimensions)


def _key(value: Any) -> Hashable:
    """Return a hashable key that distinguishes 1, 1.0 and True. A float is its own key, because `repr` is slow."""
    return value if isinstance(value, float) else repr(value)


def _line_along(parameter: str, columns: Mapping[str, list[Hashable]]) -> list[int]:
    """Return the largest set of rows that differ only in `parameter`, preferring middle values of the others."""
    others = [column for name, column in columns.items() if name != parameter]
    if not others:
        return list(range(len(columns[parameter])))
    lines = defaultdict(list)
    for row, values in enumerate(zip(*others, strict=True)):
        lines[values].append(row)
    longest = max(map(len, lines.values()))
    held = [values for values, line in lines.items() if len(line) == longest]
    for place in range(len(others)):
        (middle,) = evenly_spaced(list(dict.fromkeys(values[place] for values in held)), 1)
        held = [values for values in held if values[place] == middle]
    return lines[held[0]]
