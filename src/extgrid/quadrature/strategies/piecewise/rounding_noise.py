"""Rounding inside f, as the fit sees it. It gives a floor on the standard error, on the scale of the samples.

Fresh points estimate the integral of f as it is computed. The user wants that of f in exact arithmetic, which differs
by the mean of the rounding errors. No number of points reduces that bias, but it is no larger than the errors are.
"""

import numpy as np

from extgrid.quadrature.arrays import Integers, Truths
from extgrid.quadrature.strategies.noise import AGREEMENT, FAINT, noise_along_lines
from extgrid.quadrature.strategies.piecewise.mesh import Mesh
from extgrid.quadrature.strategies.piecewise.polynomials import CORNER_LEVEL
from extgrid.quadrature.strategies.piecewise.surrogate import NONE

SINGLE_NOISE = (2.0**-28, 2.0**-20)  # Between these fractions of |f|, noise may be that of float32.
# In a layer where cancellation has destroyed f's accuracy, f varies this many times faster than over the whole cube.
STEEP = 2.0**8
FRINGE = 16  # Faint noise fills at least this many times the volume of that layer.
TOOTH_ERROR = 0.1  # A jump leaves about this fraction of its height as the error of a box's polynomial.
MOST_MIXING = 0.5  # If more of that error is in terms of several axes, the jump is slanted, and is no tooth.
FIRST_TEETH = 4  # The whole layer weighs about this many times its first box that has a tooth in each half.


def rounding_bias(mesh: Mesh) -> float:
    """Return the likely size of the bias from all the rounding that the fit can see."""
    samples, leaves = mesh.samples, mesh.g.leaves
    if not samples.scale:
        return 0.0
    volume = mesh.g.boxes.volume[leaves]
    mean_size = float(volume @ np.abs(mesh.g.means(leaves) + samples.centre / samples.scale))
    noise = mean_size * noise_along_lines(samples.scans) if len(samples.scans) else _noise_in_boxes(mesh, mean_size)
    # Roughness that the boxes have resolved, such as the knots of a table, is no noise.
    unresolved = AGREEMENT * float(volume @ mesh.errors(leaves))
    return max(min(noise, unresolved), _cancellation(mesh))


def _noise_in_boxes(mesh: Mesh, mean_size: float) -> float:
    """Return the noise that a fit sees if it cannot afford scans: in most boxes, other points are far off the fit.

    A smooth f can look like that too, so only noise of about the size of single precision is accepted.
    """
    leaves = mesh.g.leaves
    misfits = mesh.misfits[leaves] * mesh.is_contradicted(leaves)
    median = float(np.quantile(misfits, 0.5, weights=mesh.g.boxes.volume[leaves], method="inverted_cdf"))
    return median if SINGLE_NOISE[0] * mean_size < median < SINGLE_NOISE[1] * mean_size else 0.0


def _cancellation(mesh: Mesh) -> float:
    """Return the weight of a thin layer where cancellation has destroyed f's accuracy, as in (1 − cos x) / x² near 0.

    In such a layer f is a steep sawtooth, whose teeth fade into faint noise farther away. A jump, a kink or a
    singularity lies in just one half of a box that is cut across it, but a sawtooth makes both halves rough.
    """
    boxes, own, leaves = mesh.g.boxes, mesh.indicators, mesh.g.leaves
    box = np.flatnonzero(np.isfinite(boxes.place))
    axis, lower, volume = boxes.axis[box], boxes.successor[box], boxes.volume
    is_sawtooth = _is_rough_along(mesh, lower, axis) & _is_rough_along(mesh, lower + 1, axis)
    teeth = np.minimum(own.span, own.error / TOOTH_ERROR)  # A box's span also includes the smooth variation of f.
    height = np.minimum(teeth[lower], teeth[lower + 1])
    is_steep = height > STEEP * (boxes.high - boxes.low)[box, axis]
    is_faint = _is_rough(mesh, leaves) & (own.error[leaves] < FAINT) & (boxes.surface[leaves] == NONE)
    is_layer = is_sawtooth & is_steep & (FRINGE * volume[box] < volume[leaves[is_faint]].sum())
    return FIRST_TEETH * float((volume[box] * height)[is_layer].max(initial=0))


def _is_rough(mesh: Mesh, box: Integers) -> Truths:
    """Say in which boxes the coefficients do not decay, although they are above the rounding of float64."""
    own = mesh.indicators[box]
    is_judged = (mesh.g.boxes.level[box] != CORNER_LEVEL) & (own.singular_axis == NONE)
    return is_judged & (own.decay > mesh.tuning.fast_decay) & (own.error > own.noise)


def _is_rough_along(mesh: Mesh, box: Integers, axis: Integers) -> Truths:
    own = mesh.indicators[box]
    return _is_rough(mesh, box) & (own.roughness.argmax(axis=1) == axis) & (own.mixing < MOST_MIXING)
