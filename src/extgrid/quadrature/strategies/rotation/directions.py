"""Finding the directions in which a function of standard normals varies most."""

import numpy as np
from scipy.special import ndtri

from extgrid.arguments import Floats
from extgrid.quadrature.arrays import Integers, Truths, norms
from extgrid.quadrature.domains.distributions import Distribution
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.pilot_sample import PilotSample, pilot_points
from extgrid.quadrature.strategies.rotation.tuning import RotationTuning

STEP = 2.0**-12  # The step of a finite difference. It is long enough for an f that is computed in single precision.
REACH = 5.0  # A jump is looked for within this many standard deviations.
MOST_COORDINATES = 2**22  # One call of f gets at most this many, which bounds the memory.
NEGLIGIBLE = 1e-3  # A direction whose singular value is under this fraction of the largest is left where it is.
OUTLIER = 10  # A gradient counts for at most this many times the usual length, in case its step crossed a jump.


class DirectionSearch:
    """A search with at most `budget` evaluations. It returns orthonormal directions (direction, axis), or none."""

    def __init__(self, f: Evaluator, pilot: PilotSample, budget: int, tuning: RotationTuning) -> None:
        assert isinstance(f.domain, Distribution)
        self.f, self.distribution, self.pilot, self.budget, self.tuning = f, f.domain, pilot, budget, tuning
        # Where two points have the same value f is flat, and a gradient would be wasted.
        self.sloping = np.flatnonzero(np.any([_is_unique(column) for column in pilot.values.T], axis=0))
        self.is_step_function = len(self.sloping) < tuning.first_gradients

    def by_gradients(self) -> Floats:
        """Return the principal axes of gradients at the pilot sample, unless none stands out in the first few."""
        tuning = self.tuning
        rows = self.sloping[: min(self.budget // self.f.d, tuning.most_gradients)]
        first, rest = np.split(rows, [tuning.first_gradients])
        gradients = self._gradients(first)
        if _principal_axes(gradients)[1].max(initial=0) < tuning.leading_fraction:
            return np.empty((0, self.f.d))
        if len(rest):
            gradients = np.concatenate([gradients, self._gradients(rest)])
        return _principal_axes(gradients)[0][: tuning.most_directions]

    def across_jump(self) -> Floats:
        """Return the normal of the plane that best separates the values above f's mean from those below it."""
        d, tuning, column = self.f.d, self.tuning, int(self.pilot.effective_points().argmax())
        level = float(self.pilot.values[:, column].mean())
        is_high = self.pilot.values[:, column] > level
        normal = (is_high - is_high.mean()) @ ndtri(self.pilot.points)
        if not normal.any():
            return np.empty((0, d))
        affordable = min(self.budget // (tuning.rounds * tuning.bisections), MOST_COORDINATES // d)
        lines = min(int(tuning.lines_per_dimension * d), affordable)
        if lines > d + 1:  # Fewer could not fix a plane.
            for first in range(0, tuning.rounds * lines, lines):
                normal = self._corrected(normal, ndtri(pilot_points(d, first, first + lines)), column, level)
        return normal[None] / norms(normal)

    def _corrected(self, normal: Floats, z: Floats, column: int, level: float) -> Floats:
        """Locate the jump by bisection on a line along `normal` through each point, and fit a plane to those places."""
        normal = normal / norms(normal)
        feet, places, step = z - np.outer(z @ normal, normal), np.zeros(len(z)), REACH
        for _ in range(self.tuning.bisections):
            step /= 2
            places += np.where(self._values(feet + np.outer(places, normal))[:, column] > level, -step, step)
        crosses = np.abs(places) < REACH - 2 * step
        with_constant = np.column_stack([feet, np.ones(len(z))])
        slopes = np.linalg.lstsq(with_constant[crosses], places[crosses], rcond=1e-8)[0][:-1]
        return normal - slopes

    def _gradients(self, rows: Integers) -> Floats:
        """Return forward differences (point, column, axis) at some points of the pilot sample."""
        d, z, values = self.f.d, ndtri(self.pilot.points[rows]), self.pilot.values[rows]
        differences, batch = [], MOST_COORDINATES // d
        for first in range(0, z.size, batch):
            point, axis = np.divmod(np.arange(first, min(first + batch, z.size)), d)
            stepped = z[point]
            stepped[np.arange(len(point)), axis] += STEP
            differences.append(self._values(stepped) - values[point])
        finite = np.nan_to_num(np.concatenate(differences), nan=0, posinf=0, neginf=0)
        return finite.reshape(len(rows), d, -1).swapaxes(1, 2)

    def _values(self, z: Floats) -> Floats:
        return self.f.probe_at(self.distribution.from_normal(z))


def _is_unique(values: Floats) -> Truths:
    _, inverse, counts = np.unique(values, return_inverse=True, return_counts=True)
    return counts[inverse] == 1


def _principal_axes(gradients: Floats) -> tuple[Floats, Floats]:
    """Return the principal axes of gradients (point, column, axis), and each one's fraction of their squared lengths.

    Each column is scaled by its own usual length, so that all count alike.
    """
    scaled = [np.zeros((1, gradients.shape[2]))]
    for own in gradients.swapaxes(0, 1):
        lengths = norms(own)
        if lengths.any():
            scaled.append(own / np.maximum(lengths, OUTLIER * np.median(lengths[lengths > 0]))[:, None])
    _, singular_values, axes = np.linalg.svd(np.vstack(scaled), full_matrices=False)
    matters = singular_values > NEGLIGIBLE * singular_values[0]
    return axes[matters], np.square(singular_values[matters] / norms(singular_values))
