"""What the pilot knows that fresh points cannot show: floors for the error bar, on the ledger's scale."""

import math

import numpy as np

from extgrid.quadrature.adaptive.breaks import PRECISION
from extgrid.quadrature.adaptive.mesh import Mesh
from extgrid.quadrature.adaptive.polynomials import Integers
from extgrid.quadrature.adaptive.surrogate import NONE
from extgrid.quadrature.adaptive.verdicts import FAST_DECAY

SLIVER = 3  # standard deviations: the height of a sliver that holds all of a box's error in a ninth of it


def one_point(mesh: Mesh, counts: Integers) -> float:
    """In a rough leaf, all of its `counts` points can miss a sliver that is worth about one of them."""
    g, leaves = mesh.g, mesh.g.leaves
    boxes, own = g.boxes[leaves], mesh.verdicts[leaves]
    near_a_sheet = g.of_sheets(leaves, 2 * g.sheets.stretch * g.sheets.blur * g.sheets.jump)
    at_a_jump = np.where(mesh.has_bare_jump(leaves), own.span / 2, near_a_sheet)
    is_rough = (own.decay > FAST_DECAY / 2) | (boxes.sheet != NONE) | mesh.contradicted(leaves)
    elsewhere = SLIVER * mesh.errors(leaves) * (is_rough & (counts > SLIVER**2))
    return float((boxes.volume * np.maximum(at_a_jump, elsewhere) / counts).max())


def places_of_jumps(mesh: Mesh) -> float:
    """A jump's place is known no better than floats can tell it."""
    g, leaves = mesh.g, mesh.g.leaves
    height = max(1.0, float(np.abs(g.means(leaves)).max()))
    jumps = sum(map(len, mesh.breaks)) + bool(mesh.has_bare_jump(leaves).any() or g.sheets.jump.any())
    return height * max(PRECISION, float(mesh.ledger.f.grain.max())) * math.sqrt(jumps)


def out_of_reach(mesh: Mesh) -> float:
    """The core of a singularity: what is nearer to a face than any point, or within one float of a singular place."""
    box = mesh.g.leaves[mesh.verdicts.singular[mesh.g.leaves] != NONE]
    boxes, axis = mesh.g.boxes, mesh.verdicts.singular[box]
    low, high = boxes.low[box, axis], boxes.high[box, axis]
    grains = np.maximum(np.spacing(high), mesh.ledger.f.grain.min(axis=0)[axis])
    last_floats = boxes.volume[box] * mesh.verdicts.span[box] * grains / (high - low)
    return mesh.ledger.out_of_reach(mesh.first_values) + float(last_floats.sum())
