"""What the two kinds of final stage have in common: a control variate goes in, and estimates come out."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from extgrid.arguments import Floats, Words
from extgrid.quadrature.adaptive.polynomials import Integers
from extgrid.quadrature.adaptive.surrogate import Surrogate
from extgrid.quadrature.averages import batches
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.evidence import Evidence
from extgrid.sampling.baselines import OwenSobol


class Estimates(NamedTuple):
    """One entry for each key."""

    mean: Floats
    standard_error: Floats
    degrees_of_freedom: Floats
    doubt: Integers  # each a `Doubt`


@dataclass(frozen=True)
class Control:
    """The control variate centre + scale × g, and what the pilot knows about the error of using it."""

    g: Surrogate
    centre: float = 0.0
    scale: float = 1.0
    least_error: Floats | float = 0.0  # what the points could all miss
    out_of_reach: float = 0.0  # what they cannot but miss: the core of a singularity

    @property
    def is_fitted(self) -> bool:
        return bool(len(self.g.coefficients))

    def review(self, f: Evaluator, evidence: Evidence, errors: Floats) -> tuple[Floats, Integers]:
        """Join what the pilot and the points know to some standard errors. Return them, and the doubts."""
        bounded = self.is_fitted and not self.out_of_reach  # its nodes were on every face, and found no singularity
        return evidence.review(np.maximum(errors, self.least_error), f.precisions, self.out_of_reach, bounded)

    def residuals(self, values: Floats, g_values: Floats) -> Floats:
        return (values - self.centre) - self.scale * g_values

    def polynomial_mean(self) -> float:
        """The mean of the control variate without its steps."""
        leaves = self.g.leaves
        return self.centre + self.scale * float(np.sum(self.g.boxes.volume[leaves] * self.g.means(leaves)))


@dataclass(frozen=True)
class Stage(ABC):
    """A way to spend `points` evaluations on an estimate. All of it is fixed before any of them is drawn."""

    control: Control
    points: int

    def estimates(self, f: Evaluator, keys: Words) -> Estimates:
        """Small estimates share their calls of f, but each is the same to the bit as if it were alone."""
        parts = [self._estimates(f, keys[some]) for some in batches(len(keys), self.points, OwenSobol(f.d).block_size)]
        return Estimates(*map(np.concatenate, zip(*parts, strict=True)))

    @abstractmethod
    def _estimates(self, f: Evaluator, keys: Words) -> Estimates: ...
