"""Turning a finished fit into candidates, and recording the features of f that other strategies need."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from extgrid.arguments import Floats, Words
from extgrid.quadrature.arrays import Truths, norms
from extgrid.quadrature.diagnostics import truncation
from extgrid.quadrature.diagnostics.floors import ErrorFloor
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.log_scale import LARGEST_EXPONENT
from extgrid.quadrature.pilot_sample import PilotSample, WeightedSample
from extgrid.quadrature.result import Result
from extgrid.quadrature.strategies.importance.covering_normal import covering_normal
from extgrid.quadrature.strategies.importance.mixture import Importance, Mixture, log_density
from extgrid.quadrature.strategies.importance.peaks.refinement import Proposal
from extgrid.quadrature.strategies.importance.search import Search
from extgrid.quadrature.strategies.importance.target import Target, WeightedPoints, normalised
from extgrid.quadrature.strategies.importance.tuning import ImportanceTuning
from extgrid.quadrature.strategies.piecewise import Piecewise
from extgrid.quadrature.strategies.rqmc import Replicates, Rqmc, replicate_deviation
from extgrid.quadrature.strategy import Candidate, ChangeOfVariables, Problem

HEADROOM = LARGEST_EXPONENT / 3  # If f returns logarithms, its unit is raised until the integral is below e^100.


class Findings:
    """The estimates that a fit's weighted points give of each column's integral, and of any candidate's errors."""

    def __init__(self, target: Target, pilot: PilotSample, sample: WeightedPoints, tuning: ImportanceTuning) -> None:
        self.target, self.pilot, self.tuning = target, pilot, tuning
        # A peak may be so far above the pilot sample that its values would overflow in the pilot's units.
        log_sizes = np.logaddexp.reduce(sample.log_terms, axis=0, initial=-np.inf)
        self.raised_by = np.maximum(log_sizes - HEADROOM, 0) * bool(target.f.log_scale)
        self.sample = sample._replace(log_departures=sample.log_departures - self.raised_by)
        self.terms = np.exp(self.sample.log_terms)
        self.sizes = self.terms.sum(axis=0)  # The mean of |f − usual|.

    def record_features(self) -> None:
        """Record the errors that any candidate will have, and the variance that the pilot sample has missed."""
        sample, coordinates = self.sample, self.target.coordinates
        truncated = truncation.from_weighted_points(coordinates.domain, sample.z, sample.log_departures, self.terms)
        # If the sum is still growing where the precision of floats ends, the integral may be infinite.
        at_the_edge = self.terms[coordinates.is_at_edge(sample.z)].sum(axis=0)
        rounding, unsampled = self._rounding_of_inputs(), self._unsampled_deviations()
        for column, features in enumerate(self.pilot.features):
            floor = ErrorFloor(bias=rounding[column], unreachable=at_the_edge[column])
            features.floor = features.floor.at_least(floor)
            in_tails = max(features.truncated.in_tails, truncated[column].in_tails)
            features.truncated = truncated[column]._replace(in_tails=in_tails)
            features.unsampled_deviation = max(features.unsampled_deviation, unsampled[column])
            features.far_sample = self._as_sample(column)

    def _as_sample(self, column: int) -> WeightedSample | None:
        """Return the points, unless they cannot be given in the cube's coordinates and the pilot sample's units."""
        if not self.target.coordinates.is_normal or self.raised_by[column]:
            return None
        sample, usual = self.sample, float(self.target.usual[column])
        with np.errstate(over="ignore"):
            departures, probabilities = np.exp(sample.log_departures[:, column]), np.exp(sample.log_weights)
        return WeightedSample(sample.z, departures, probabilities, self.is_beyond_pilot[:, column], usual)

    @property
    def is_beyond_pilot(self) -> Truths:
        """Whether each departure (point, column) is larger than all those of the pilot sample."""
        return self.sample.log_departures > self.target.pilot_log_departures.max(axis=0) - self.raised_by

    def _rounding_of_inputs(self) -> Floats:
        """Return the error in each estimate that comes from rounded quantiles, as near the end of a uniform input.

        The relative error at a typical nonzero point is used, since rounding does not move a point out of an event if
        it is deep inside.
        """
        log_errors = np.log(self.target.coordinates.relative_errors(self.sample.z))
        return self.sizes * np.exp(log_errors @ (self.terms / np.where(self.sizes > 0, self.sizes, 1)))

    def _unsampled_deviations(self) -> Floats:
        """Return the standard deviation of plain points that is due to departures beyond all of the pilot sample's.

        It is unknown, and so infinite, if the pilot sample had few nonzero points.
        """
        seen, sample = self.target.pilot_log_departures, self.sample
        with np.errstate(over="ignore", invalid="ignore"):
            root_weighted = np.exp(sample.log_departures + sample.log_weights[:, None] / 2)
            deviations = norms(np.where(self.is_beyond_pilot, root_weighted, 0).T)
        can_predict = (np.isfinite(seen).sum(axis=0) >= self.tuning.nonzero_to_predict) & np.isfinite(deviations)
        return np.where(can_predict, deviations, np.inf)

    def weighted_departures(self, mixture: Mixture) -> Floats:
        """Return the departures (point, column) times the importance weights that this mixture would give them."""
        log_weights = self.target.coordinates.log_reference(self.sample.z) - log_density(mixture, self.sample.z)
        return np.exp(self.sample.log_departures + log_weights[:, None])

    def floor(self, weighted_departures: Floats, points: int) -> ErrorFloor:
        """Return the floor for so many fresh points, which may all miss the regions of largest weighted values."""
        is_easily_missed = weighted_departures / points > self.tuning.heavy_term * self.sizes
        floor = ErrorFloor.side_by_side([features.floor for features in self.pilot.features])
        return floor._replace(missable=np.where(is_easily_missed, self.terms, 0).sum(axis=0) / 2)

    def candidate(self, replicates: Replicates, mixture: Mixture, typical_weight: float = 1.0) -> Candidate:
        target = self.target
        domain, usual = Importance(target.coordinates, mixture, typical_weight), target.usual * np.exp(-self.raised_by)
        if self.raised_by.any():
            return InOtherUnits(replicates, domain, usual, shifts=target.f.shifts + self.raised_by)
        return ChangeOfVariables(replicates, domain, usual)


def with_piecewise_fit(
    findings: Findings, search: Search, piecewise: Piecewise, n: int, budget: int
) -> list[Candidate]:
    """Fit piecewise polynomials to f, importance-weighted for one normal. The fit may take `budget` out of n."""
    target, features = findings.target, findings.pilot.features[0]
    domain = Importance(target.coordinates, [covering_normal(search)])
    problem = Problem(target.f.over(domain, target.usual), n)
    weighted_pilot = PilotSample.draw(problem.f, n)
    budget = min(budget - len(weighted_pilot), piecewise.fitting_cost(problem))

    # The weights vanish on the faces of the cube, so the fit cannot see a jump that grazes one.
    average_term = float(findings.sizes[0]) / (n - len(weighted_pilot) - budget)
    sliver = search.tuning.sliver * average_term if problem.f.d > 1 else 0
    weighted_pilot.features[0].floor = features.floor._replace(missable=sliver)
    features.unsampled_deviation = np.inf  # This rules out the candidates without importance weights.
    candidates = [*piecewise.fit(problem, weighted_pilot, budget), *Rqmc().fit(problem, weighted_pilot, 0)]
    return [ChangeOfVariables(candidate, domain, target.usual) for candidate in candidates]


def for_events(findings: Findings, mixture: Mixture, n: int, points: int) -> Candidate:
    """Return replicates from a search's mixture, for a budget of n of which about so many `points` are left."""
    departures, sizes = findings.weighted_departures(mixture), findings.sizes
    units = np.where(sizes > 0, sizes, 1)
    relative_variances = (findings.terms / units * (departures / units)).sum(axis=0) - 1
    deviations = sizes * np.sqrt(np.maximum(relative_variances, 0))
    replicates = EventReplicates(budget=n, floor=findings.floor(departures, points), deviations=deviations)
    return findings.candidate(replicates, mixture)


def for_peaks(findings: Findings, proposal: Proposal, unfound: Floats, n: int, points: int) -> Candidate:
    """Return replicates from a refined mixture. The fraction `unfound` of the mass may be in modes not found."""
    (mixture, trial), sample = proposal, findings.sample
    floor = findings.floor(findings.weighted_departures(mixture), points)._replace(unfound=unfound * findings.sizes)
    values = trial.signs * np.exp(trial.points.log_terms - findings.raised_by) * len(trial.signs)
    replicates = PeakReplicates(budget=n, floor=floor, trial=values)
    log_ratios = sample.log_weights + math.log(len(sample.z))
    typical_log_weight = np.average(log_ratios, weights=normalised(sample.log_terms))
    return findings.candidate(replicates, mixture, math.exp(min(typical_log_weight, 0)))


@dataclass(frozen=True, kw_only=True)
class EventReplicates(Replicates):
    """RQMC replicates of the weighted f. Their error is predicted as if the points were independent."""

    deviations: Floats  # The standard deviation of one weighted value, for each column.

    name = "Sobol' replicates from a mixture"

    def predicted_error(self, n: int) -> Floats:
        return self.deviations / np.sqrt(n)


@dataclass(frozen=True, kw_only=True)
class PeakReplicates(Replicates):
    """RQMC replicates of the weighted f. Their error is predicted from one short trial replicate."""

    trial: Floats  # The weighted departures (point, column) of the trial replicate.

    name = "Sobol' replicates from a mixture of peaks"

    def predicted_error(self, n: int) -> Floats:
        size, count = self.size_and_count(n)
        deviations = np.array([replicate_deviation(column, size, self.tuning) for column in self.trial.T])
        return np.hypot(deviations / math.sqrt(count), self.floor.missable)


@dataclass(frozen=True, kw_only=True)
class InOtherUnits(ChangeOfVariables):
    """A change of variables for an f that returns logarithms, whose values are to have these `shifts`."""

    shifts: Floats

    def extend(self, f: Evaluator, n: int, keys: Words, progress: Any) -> tuple[Result, Any]:
        f.shifts = self.shifts
        return super().extend(f, n, keys, progress)
