"""Turning a fitted mesh into candidates, and recording the features of f that other strategies need."""

import math
from dataclasses import dataclass

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.pilot_sample import Features, PilotSample
from extgrid.quadrature.strategies.piecewise import error_floors
from extgrid.quadrature.strategies.piecewise.box_strata import BoxStrata
from extgrid.quadrature.strategies.piecewise.mesh import Mesh
from extgrid.quadrature.strategies.piecewise.samples import HEADROOM
from extgrid.quadrature.strategies.piecewise.surrogate import NONE, Control
from extgrid.quadrature.strategies.rqmc import Replicates, RqmcTuning, replicate_deviation, replicate_size
from extgrid.quadrature.strategy import Candidate


def record_features(mesh: Mesh, features: Features) -> None:
    """Note what the mesh shows of f and the pilot sample may not, so that plain replicates are judged fairly."""
    leaves, scale = mesh.g.leaves, mesh.samples.scale
    features.jump_height = scale * float(mesh.indicators.span[leaves][mesh.has_jump(leaves)].max(initial=0))
    # Where f is far beyond all that the pilot sample saw, the region is too small for a replicate to stratify.
    volume, means = mesh.g.boxes.volume[leaves], mesh.g.means(leaves)
    unsampled = scale * math.sqrt((volume * means**2)[np.abs(means) > HEADROOM].sum())
    features.unsampled_deviation = max(features.unsampled_deviation, unsampled)
    features.additive_reduction = _additive_reduction(mesh)
    features.floor = features.floor.at_least(error_floors.for_any_candidate(mesh))


def _additive_reduction(mesh: Mesh) -> float:
    """Return the variance reduction factor for additivity: 1 if f's residuals mix the axes, and more if they do not."""
    own, tuning = mesh.indicators[mesh.g.leaves], mesh.tuning
    weights = mesh.g.boxes.volume[mesh.g.leaves] * own.error**2
    if not weights.any():
        return 1
    mixed = min(float(np.average(own.mixing, weights=weights)) / tuning.slanted_mixing, 1)
    return 1 / (mixed + (1 - mixed) / tuning.additive_reduction)


def candidates_from(mesh: Mesh, pilot: PilotSample, n: int) -> list[Candidate]:
    """Return strata in the boxes, and also replicates of f − g if g has no steps."""
    samples, g, floor = mesh.samples, mesh.g, pilot.features[0].floor
    floor = floor._replace(bias=floor.bias + samples.scale * error_floors.location_of_jumps(mesh))
    # The nodes were on every face, so if they found no singularity there, f − g is bounded.
    control = Control(g, samples.centre, samples.scale, has_bounded_residuals=not floor.unreachable)
    g_values, pilot_leaves = g.at(pilot.points)
    residuals = samples.values[: len(pilot)] - g_values

    # A feature that only the pilot sample found, and no node, may well extend beyond the box in which it was found.
    is_unexplained = mesh.is_contradicted(pilot_leaves) & (g.boxes.surface[pilot_leaves] == NONE)
    unexplained_variance = float(np.mean(np.where(is_unexplained, residuals, 0) ** 2))
    candidates: list[Candidate] = [BoxStrata(mesh, control, floor, n, unexplained_variance)]
    if (g.boxes.surface[g.leaves] == NONE).all():
        # A box that is too small for a replicate to stratify can be missed by the pilot sample and by every replicate.
        small = g.leaves[g.boxes.volume[g.leaves] * replicate_size(n, RqmcTuning()) < 1]
        volume, errors = g.boxes.volume[small], mesh.errors(small)
        candidates.append(
            ControlledReplicates(
                budget=n,
                control=control,
                floor=floor._replace(missable=max(floor.missable, samples.scale * math.hypot(*volume * errors))),
                pilot_residuals=samples.scale * residuals,
                unstratified_deviation=samples.scale * math.sqrt((volume * errors**2).sum()),
                margin=mesh.tuning.replicates_margin,
            )
        )
    return candidates


@dataclass(frozen=True, kw_only=True)
class ControlledReplicates(Replicates):
    """RQMC replicates of f − g."""

    pilot_residuals: Floats
    unstratified_deviation: float  # The standard deviation of f − g that is due to the smallest boxes.
    margin: float

    name = "Sobol' replicates with a piecewise control variate"

    def predicted_error(self, n: int) -> Floats:
        size, count = self.size_and_count(n)
        of_sampled = replicate_deviation(self.pilot_residuals, size, self.tuning) / math.sqrt(count)
        return np.array([math.sqrt(self.margin) * math.hypot(of_sampled, self.unstratified_deviation / math.sqrt(n))])
