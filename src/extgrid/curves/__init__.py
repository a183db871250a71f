"""Space-filling curves: a position in [0, 1] to a point in the cube, and back."""

from typing import Literal, overload

from extgrid.arguments import look_up
from extgrid.curves.base import Curve
from extgrid.curves.grid import GridCurve
from extgrid.curves.hilbert import Hilbert
from extgrid.curves.lebesgue import Lebesgue
from extgrid.curves.peano import Peano
from extgrid.curves.sierpinski import Sierpinski
from extgrid.curves.skilling import Skilling

__all__ = ["CURVES", "Curve", "GridCurve", "curve"]

CURVES: dict[str, type[Curve]] = {kind.name: kind for kind in (Hilbert, Skilling, Peano, Lebesgue, Sierpinski)}


@overload
def curve(name: Literal["hilbert", "hilbert-skilling", "peano", "lebesgue"], d: int) -> GridCurve: ...
@overload
def curve(name: str, d: int) -> Curve: ...
def curve(name: str, d: int) -> Curve:
    """Return a space-filling curve of the d-dimensional unit cube.

    Parameters
    ----------
    name : {"hilbert", "hilbert-skilling", "peano", "lebesgue", "sierpinski"}
        Which curve. "hilbert-skilling" has the indices of the `hilbertcurve` package.
    d : int
        The dimension, from 1 to 64, or to 16 for "sierpinski".

    Returns
    -------
    Curve
        Call it on positions in [0, 1]. All but "sierpinski" also have `decode` and `encode`.

    Examples
    --------
    >>> import extgrid
    >>> extgrid.curve("sierpinski", 2)([0, 0.25, 0.5, 0.75]).tolist()
    [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]]
    """
    return look_up("curve", name, CURVES)(d)
