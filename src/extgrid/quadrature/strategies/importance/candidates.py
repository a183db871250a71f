"""From a finished search to the candidates that the strategy offers, and the features that it tells the others of."""

from dataclasses import dataclass

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.diagnostics import truncation
from extgrid.quadrature.diagnostics.floors import ErrorFloor
from extgrid.quadrature.pilot_sample import PilotSample
from extgrid.quadrature.strategies.importance.covering_normal import covering_normal
from extgrid.quadrature.strategies.importance.mixture import Importance, Mixture, log_density, log_normal
from extgrid.quadrature.strategies.importance.search import Search
from extgrid.quadrature.strategies.piecewise import Piecewise
from extgrid.quadrature.strategies.rqmc import Replicates, Rqmc
from extgrid.quadrature.strategy import Candidate, ChangeOfVariables, Problem

EDGE_OF_FLOATS = 20  # Standard deviations. The function exp(z²) overflows from 27.


def record_features(search: Search, pilot: PilotSample) -> None:
    """Note the errors that any candidate will have, and whether the pilot sample can predict plain replicates."""
    terms, hits = search.terms(), np.count_nonzero(pilot.values - search.usual, axis=0)
    truncated = truncation.from_hits(search.distribution, search.hits, search.log_departures, terms)
    # If the sum still grows where floats give out, the expectation may be infinite.
    at_the_edge = terms[np.abs(search.hits).max(axis=1) > EDGE_OF_FLOATS].sum(axis=0)
    rounding = _rounding_of_inputs(search)
    for column, features in enumerate(pilot.features):
        features.floor = features.floor.at_least(ErrorFloor(bias=rounding[column], unreachable=at_the_edge[column]))
        in_tails = max(features.truncated.in_tails, truncated[column].in_tails)
        features.truncated = truncated[column]._replace(in_tails=in_tails)
        if hits[column] < search.tuning.hits_to_predict:
            features.unsampled_deviation = np.inf


def _rounding_of_inputs(search: Search) -> Floats:
    """Return the error in each column's estimate that comes from rounded quantiles, as near the end of a uniform law.

    It is their relative error at a typical hit that counts, since deep inside an event a rounded point is still a hit.
    """
    terms = search.terms()
    sizes = terms.sum(axis=0)
    log_errors = np.log(search.distribution.relative_errors(search.hits))
    return sizes * np.exp(log_errors @ (terms / np.where(sizes > 0, sizes, 1)))


def in_boxes(search: Search, pilot: PilotSample, boxes: Piecewise, n: int, budget: int) -> list[Candidate]:
    """Treat f, weighted for one normal, as a new problem with a budget of n, of which its fit may take `budget`."""
    domain = Importance(search.distribution, [covering_normal(search)])
    problem = Problem(search.f.over(domain, search.usual), n)
    weighted_pilot = PilotSample.draw(problem.f, n)
    budget = min(budget - len(weighted_pilot), boxes.fitting_cost(problem))

    # The weights vanish on the faces of the cube, so the fit cannot see a jump that grazes one.
    average_term = float(search.terms().sum()) / (n - len(weighted_pilot) - budget)
    sliver = search.tuning.sliver * average_term if problem.f.d > 1 else 0
    weighted_pilot.features[0].floor = pilot.features[0].floor._replace(missable=sliver)
    pilot.features[0].unsampled_deviation = np.inf  # Unweighted points are no rival to boxes.
    candidates = [*boxes.fit(problem, weighted_pilot, budget), *Rqmc().fit(problem, weighted_pilot, 0)]
    return [ChangeOfVariables(candidate, domain, search.usual) for candidate in candidates]


def from_mixture(search: Search, pilot: PilotSample, mixture: Mixture, n: int, points: int) -> Candidate:
    """Return replicates from the mixture, for a budget of n of which about so many `points` are left."""
    terms, log_weights = search.terms(), log_normal(search.hits) - log_density(mixture, search.hits)
    weighted_departures = np.exp(search.log_departures + log_weights[:, None])  # What a fresh point there would give.
    sizes = terms.sum(axis=0)
    units = np.where(sizes > 0, sizes, 1)
    relative_variances = (terms / units * (weighted_departures / units)).sum(axis=0) - 1

    is_easily_missed = weighted_departures / points > search.tuning.heavy_term * sizes
    floor = ErrorFloor.side_by_side([features.floor for features in pilot.features])
    floor = floor._replace(missable=np.where(is_easily_missed, terms, 0).sum(axis=0) / 2)
    replicates = MixtureReplicates(budget=n, floor=floor, deviations=sizes * np.sqrt(np.maximum(relative_variances, 0)))
    return ChangeOfVariables(replicates, Importance(search.distribution, mixture), search.usual)


@dataclass(frozen=True, kw_only=True)
class MixtureReplicates(Replicates):
    """RQMC replicates of the weighted f. Their error is predicted as if the points were independent."""

    deviations: Floats  # The standard deviation of one weighted value, for each column.

    name = "Sobol' replicates from a mixture"

    def predicted_error(self, n: int) -> Floats:
        return self.deviations / np.sqrt(n)
