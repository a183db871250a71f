"""The samplers of a study: which there are, what they are called, and what they cost."""

import math
from typing import NamedTuple

from extgrid.curves import CURVES
from extgrid.quadrature import ORACLE
from extgrid.quadrature.oracle import MAX_STRATA
from extgrid.sampling import BASELINES, Sampler, make_sampler
from extgrid.sampling.baselines import JitteredGrid
from extgrid.sequences import METHODS

ADAPTIVE = "adaptive"
ESTIMATORS = (ORACLE, ADAPTIVE)  # they look at the integrand, so they have no points of their own
STUDY_METHODS = [*METHODS, *ESTIMATORS, *BASELINES]

# Nanoseconds for a point, and for each of its coordinates, on one core. They only have to be right to a factor
# of two or three: they size the jobs and never touch a result.
_RANDOM_COST = {"peano": (35, 5), "sierpinski": (80, 25)}
_BASELINE_COST = {"iid": (0, 2), "sobol": (8, 4), "latin-hypercube": (10, 30), "jittered-grid": (5, 12)}


class SamplerName(NamedTuple):
    """A method on a curve, or a baseline, whose curve is empty."""

    curve: str
    method: str
    base: int | None = None  # None for the curve's own

    @classmethod
    def of(cls, curve: str, method: str, base: int | None) -> "SamplerName":
        curve = "" if method in BASELINES else "hilbert" if method == ADAPTIVE else curve
        return cls(curve, method, None if curve and base == CURVES[curve].base else base)

    @classmethod
    def parse(cls, label: str) -> "SamplerName":
        curve, _, rest = label.rpartition("/")
        method, _, base = rest.partition("-base")
        return cls(curve, method, int(base) if base else None)

    @property
    def method_label(self) -> str:
        return self.method if self.base is None else f"{self.method}-base{self.base}"

    @property
    def label(self) -> str:
        return f"{self.curve}/{self.method_label}" if self.curve else self.method

    @property
    def random(self) -> bool:
        return self.method not in METHODS or METHODS[self.method].random

    @property
    def extensible(self) -> bool:
        source = METHODS.get(self.method) or BASELINES.get(self.method)
        return source is not None and source.extensible

    def build(self, d: int, n: int = 1) -> Sampler:
        """Return the sampler, or for an estimator the stratified one. Raises ValueError if there is none."""
        if self.method == ORACLE and n > 2 * MAX_STRATA:
            raise ValueError(f"n can be at most 2^31, not {n}")
        method = "stratified" if self.method in ESTIMATORS else self.method
        return make_sampler(n, d, self.curve or "hilbert", method, self.base)

    def exists(self, d: int, n: int) -> bool:
        """A jittered grid has gaps."""
        return BASELINES.get(self.method) is not JitteredGrid or JitteredGrid(d).refusal(n) is None

    def seconds(self, d: int, n: int) -> float:
        """Roughly how long one design takes to make."""
        if not self.curve:
            point, coordinate = _BASELINE_COST[self.method]
            start = 2e5 + 2e4 * d if self.method in ("sobol", "latin-hypercube") else 0
            return 1e-9 * (start + n * (point + coordinate * d))
        if not self.random:
            return 1e-9 * n * d * (100 + 20 * d if self.curve == "sierpinski" else 80)
        point, coordinate = _RANDOM_COST.get(self.curve, (6, 3))
        if self.base is not None:
            point += 20 + min(self.base, n) * math.ceil(math.log(n + 1, self.base)) // 4
        return 1e-9 * n * (point + coordinate * d + (30 if self.method in ESTIMATORS else 0))
