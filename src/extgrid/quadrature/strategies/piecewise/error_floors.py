"""Errors that can be estimated from the mesh, and that the scatter of fresh points cannot show."""

import math

import numpy as np

from extgrid.quadrature.arrays import Integers
from extgrid.quadrature.diagnostics.floors import ErrorFloor
from extgrid.quadrature.strategies.breakpoints import PRECISION
from extgrid.quadrature.strategies.piecewise.mesh import Mesh
from extgrid.quadrature.strategies.piecewise.rounding_noise import rounding_bias
from extgrid.quadrature.strategies.piecewise.surrogate import NONE


def for_any_candidate(mesh: Mesh) -> ErrorFloor:
    """Return the errors that any candidate has, in f's units. The other functions use the scale of the samples."""
    scale = mesh.samples.scale
    return ErrorFloor(bias=scale * rounding_bias(mesh), unreachable=scale * _mass_at_singularities(mesh))


def missable_by_strata(mesh: Mesh, counts: Integers) -> float:
    """Return the error if all `counts` points of a rough leaf miss a sliver with about the weight of one point."""
    g, leaves, tuning = mesh.g, mesh.g.leaves, mesh.tuning
    boxes, own = g.boxes[leaves], mesh.indicators[leaves]
    near_a_surface = g.of_surfaces(leaves, 2 * g.surfaces.stretch * g.surfaces.location_error * g.surfaces.jump)
    at_a_jump = np.where(mesh.has_unfitted_jump(leaves), own.span / 2, near_a_surface)
    is_rough = (own.decay > tuning.fast_decay / 2) | (boxes.surface != NONE) | mesh.is_contradicted(leaves)
    elsewhere = tuning.sliver_height * mesh.errors(leaves) * (is_rough & (counts > tuning.sliver_height**2))
    return float((boxes.volume * np.maximum(at_a_jump, elsewhere) / counts).max())


def location_of_jumps(mesh: Mesh) -> float:
    """Return the error that comes from knowing where f jumps only to the spacing of floats."""
    g, leaves = mesh.g, mesh.g.leaves
    height = max(1.0, float(np.abs(g.means(leaves)).max()))
    jumps = sum(map(len, mesh.breakpoints)) + bool(mesh.has_unfitted_jump(leaves).any() or g.surfaces.jump.any())
    return height * max(PRECISION, float(mesh.samples.f.domain.float_spacing().max())) * math.sqrt(jumps)


def _mass_at_singularities(mesh: Mesh) -> float:
    """Return the mass that is nearer to a face than any point, or within one float of a singular place."""
    box = mesh.g.leaves[mesh.indicators.singular_axis[mesh.g.leaves] != NONE]
    boxes, axis = mesh.g.boxes, mesh.indicators.singular_axis[box]
    low, high = boxes.low[box, axis], boxes.high[box, axis]
    spacings = np.maximum(np.spacing(high), mesh.samples.f.domain.float_spacing().min(axis=0)[axis])
    in_last_floats = boxes.volume[box] * mesh.indicators.span[box] * spacings / (high - low)
    return mesh.samples.mass_at_faces(mesh.first_values) + float(in_last_floats.sum())
