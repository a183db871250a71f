"""The commonest distributions by their formulas, for all the axes that have one at once.

SciPy spends several times as long on checking and copying as on the formula, and 30 µs on each call besides. From the
cube, the points here are the same as SciPy's to the last bit.
"""

from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from extgrid.arguments import Floats
from extgrid.quadrature.domains.quantiles import FARTHEST


class Formulas(NamedTuple):
    """A family's standard quantiles at probabilities u, and at Φ(z). Both take its shape parameters next."""

    from_unit: Callable[..., Floats]
    from_normal: Callable[..., Floats]


# The keys are the names of SciPy's classes.
FAMILIES = {
    "norm_gen": Formulas(ndtri, lambda z: z),
    "lognorm_gen": Formulas(lambda u, s: np.exp(s * ndtri(u)), lambda z, s: np.exp(s * z)),
    "uniform_gen": Formulas(lambda u: u, ndtr),
}


class Member(NamedTuple):
    family: str
    parameters: tuple[float, ...]  # Its shapes, then its location and its scale.


class ClosedForm:
    """Members of one family, one for each column of the points."""

    def __init__(self, family: str, parameters: Sequence[tuple[float, ...]]) -> None:
        self._family = family
        *self._shapes, self._location, self._scale = np.array(parameters).T.copy()

    def from_unit(self, unit: Floats) -> Floats:
        return self._scaled(FAMILIES[self._family].from_unit(unit, *self._shapes))

    def from_normal(self, z: Floats) -> Floats:
        return self._scaled(FAMILIES[self._family].from_normal(z.clip(-FARTHEST, FARTHEST), *self._shapes))

    def _scaled(self, standard: Floats) -> Floats:
        points = standard * self._scale
        points += self._location
        return points


def member_of_family(distribution: Any) -> Member | None:
    """Return the family and the parameters of a valid distribution, if it has a formula here."""
    if _scipy_class(distribution) in ("Normal", "StandardNormal"):
        return Member("norm_gen", (float(distribution.mu), float(distribution.sigma)))
    family = getattr(distribution, "dist", distribution)
    if _scipy_class(family) not in FAMILIES:
        return None
    names = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {
        "loc": 0,
        "scale": 1,
        **dict(zip(names, getattr(distribution, "args", ()), strict=False)),
        **getattr(distribution, "kwds", {}),
    }
    return Member(_scipy_class(family), tuple(float(given[name]) for name in names))


def identity_of(distribution: Any) -> str | int:
    """Return a key that is equal for distributions frozen from one family of scipy.stats with equal parameters."""
    # Other kinds of distribution have more state than their arguments, as `rv_histogram` and `levy_stable` do.
    family = getattr(distribution, "dist", None)
    is_plain = _scipy_class(distribution).startswith("rv_") and _scipy_class(family).endswith("_gen")
    if is_plain and all(isinstance(argument, Real) for argument in (*distribution.args, *distribution.kwds.values())):
        return f"{_scipy_class(family)} {distribution.args} {distribution.kwds}"
    return id(distribution)


def _scipy_class(thing: Any) -> str:
    """Return the name of an object's class if SciPy defines that. This spares a job the import of scipy.stats."""
    return type(thing).__name__ if type(thing).__module__.startswith("scipy.stats") else ""
