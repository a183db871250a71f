"""The pilot sample: one fixed set of scrambled Sobol' points, which all the strategies look at.

It is the same for every seed, and its values take no part in the estimate.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from extgrid.arguments import MAX_POINTS, Floats
from extgrid.quadrature.arrays import Truths, effective_shares, norms
from extgrid.quadrature.diagnostics.floors import ErrorFloor
from extgrid.quadrature.diagnostics.truncation import TruncatedPart
from extgrid.quadrature.evaluation import Evaluator
from extgrid.sampling.baselines import OwenSobol

KEY = 0x5C007  # The key of its scrambling. Any would do.
PILOT_SHARE = 1 / 16  # It takes at most this fraction of n.
FITTING_SHARE = 3 / 8  # With a fit it usually takes this fraction, so a useless fit costs a factor of 8/5.
MAX_COORDINATES = 3 * 2**20  # Once n × d passes this, it grows no more, which bounds the memory.
USEFUL_SIZE = 2**11  # But in any number of dimensions it may have this many points.


class WeightedSample(NamedTuple):
    """Points at which one column of f departs from its `usual` value, and the probability that each stands for."""

    scores: Floats  # The normal scores Φ⁻¹(u) of their coordinates in the cube (point, axis).
    departures: Floats  # |f − usual|.
    probabilities: Floats
    is_beyond_pilot: Truths  # Whether each departure is larger than any in the pilot sample.
    usual: float

    def deviation(self, terms: Floats) -> float:
        """Return the root mean square of a function that has these values at the points, and is 0 elsewhere."""
        with np.errstate(all="ignore"):
            return float(np.nan_to_num(norms(terms * np.sqrt(self.probabilities)), nan=np.inf, posinf=np.inf))


@dataclass
class Features:
    """What the fits have found out about one column of f, beyond what the pilot sample shows.

    A strategy writes here whatever also matters to the candidates of other strategies. All is in the units of f.
    """

    jump_height: float = 0.0  # The height of the largest jump.
    unsampled_deviation: float = 0.0  # The standard deviation due to peaks that the pilot sample misses.
    additive_reduction: float = 1.0  # Sobol' points beat their predicted variance by this factor if f is nearly a sum.
    far_sample: WeightedSample | None = None  # The sample that has shown the `unsampled_deviation`, if it is known.
    is_mostly_unsampled: bool = False  # Whether most of the integral lies in peaks that the pilot sample misses.
    floor: ErrorFloor = field(default_factory=ErrorFloor)
    truncated: TruncatedPart = field(default_factory=TruncatedPart)


@dataclass(frozen=True)
class PilotSample:
    """Points (point, axis) of the unit cube, f's values there (point, column), and the features of each column."""

    points: Floats
    values: Floats
    features: Sequence[Features]

    @classmethod
    def draw(cls, f: Evaluator, n: int) -> "PilotSample":
        """Evaluate f on the pilot sample for a budget of n."""
        points = pilot_points(f.d, 0, pilot_size(f.d, n))
        values = f.columns(points.copy())
        return cls(points, values, [Features() for _ in values.T])

    @classmethod
    def empty(cls, d: int) -> "PilotSample":
        """Return what stands for the pilot sample when no strategy wants one."""
        return cls(np.empty((0, d)), np.empty((0, 0)), [])

    def __len__(self) -> int:
        return len(self.points)

    def effective_points(self) -> Floats:
        """Return for each column the effective number of points in f's departures from its median (Kish, 1965)."""
        return len(self) * effective_shares(self.values - np.median(self.values, axis=0))

    def only(self, columns: Sequence[int]) -> "PilotSample":
        """Return a view of some columns. It shares their features."""
        return PilotSample(self.points, self.values[:, columns], [self.features[column] for column in columns])


def pilot_size(d: int, n: int) -> int:
    """Return the number of points for a budget of n. It is a power of two, as Sobol' points need."""
    most = max(PILOT_SHARE * (MAX_COORDINATES // d), USEFUL_SIZE)
    return power_of_two_below(max(int(min(PILOT_SHARE * n, most)), 1))


def usual_fitting_cost(d: int, n: int) -> int:
    """Return the evaluations that a fit usually asks for, beyond the pilot sample, out of a budget of n."""
    return int(FITTING_SHARE * n) - pilot_size(d, n)


def pilot_points(d: int, start: int, stop: int) -> Floats:
    """Return points `start` to `stop` − 1 of the pilot's sequence. A fit may go on beyond the pilot sample."""
    return OwenSobol(d).stretch(start, stop, MAX_POINTS, KEY, 1)


def power_of_two_below(number: int) -> int:
    """Return the largest power of two that is at most a positive number."""
    return 1 << number.bit_length() - 1
