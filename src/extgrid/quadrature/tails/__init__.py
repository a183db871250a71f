"""Expectations that rest on a small part of a distribution: rare events, and heavy tails.

A `search` finds that part and describes it by a `mixture` of normals. Fresh points from the mixture, weighted back,
then give the estimate. It is unbiased whatever the search missed, since the mixture is positive everywhere.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from extgrid.arguments import Floats
from extgrid.quadrature.adaptive.control import Control, Stage
from extgrid.quadrature.adaptive.pilot import can_afford
from extgrid.quadrature.adaptive.planning import plan
from extgrid.quadrature.adaptive.runs import Runs, run_size
from extgrid.quadrature.adaptive.scout import run_variance
from extgrid.quadrature.adaptive.surrogate import Surrogate
from extgrid.quadrature.distributions import Distribution
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.tails.covering import covering_normal
from extgrid.quadrature.tails.mixture import Component, Importance, Mixture, log_density, log_normal
from extgrid.quadrature.tails.search import SETTLING_ROUNDS, Search
from extgrid.quadrature.truncation import TruncatedPart, from_hits

FEWEST = 2**10  # evaluations that pay for a search
SMALL_PART = 0.15  # of the distribution: on a more likely event, plain points reach about 1 % in any dimension
# A short opening cannot foretell whether plain points would do better, so then the part must be smaller.
SHORT_OPENING, VERY_SMALL_PART = 2**11, 0.03

# With the opening sixteenth of n, the rounds take three eighths, as the pilot of boxes does.
ROUNDS_IN_N, ROUNDS = 64, 20
LARGEST_ROUND = 2**12  # points; more would teach little, and bounding it bounds the memory

# In the plane, boxes fitted to the weighted f do a hundred times better than the mixture's own points.
BOX_DIMENSION, ROUNDS_BEFORE_BOXES = 2, 10
SLIVER = 1 / 4  # of what an average point adds: the least error that boxes may claim

EDGE_OF_FLOATS = 20  # standard deviations; exp(z²) overflows from 27
FORETELLING_HITS = 32  # in the opening, for it to foretell how plain points would do
HEAVY_TERM = 0.01  # of the integral: where one point would add more, all the points may well miss


class TailPlan(NamedTuple):
    f: Evaluator  # as the stage should see it
    stage: Stage
    truncated: TruncatedPart


def rest_on_little(opening: Floats) -> NDArray[np.bool_]:
    """Say for each column of plain values whether a small share of them carries its variation, or none does."""
    departures = np.abs(opening - np.median(opening, axis=0))
    largest = departures.max(axis=0)
    departures /= np.where(largest > 0, largest, 1)
    part = SMALL_PART if len(opening) >= SHORT_OPENING else VERY_SMALL_PART
    return departures.mean(axis=0) ** 2 <= part * np.square(departures).mean(axis=0)


def plan_tails(f: Evaluator, unit: Floats, opening: Floats, n: int, left: int) -> TailPlan:
    """Search, and decide how to spend what remains of `left` evaluations, which is most of a budget of n.

    `opening` holds f's values at the points `unit`.
    """
    assert isinstance(f.domain, Distribution)
    uses_boxes = f.d <= BOX_DIMENSION and opening.shape[1] == 1 and can_afford(f.d, left // 2)
    rounds, start = ROUNDS_BEFORE_BOXES if uses_boxes else ROUNDS, f.evaluations
    search = Search(f, f.domain, np.median(opening, axis=0), min(n // ROUNDS_IN_N, LARGEST_ROUND))
    search.learn([Component.round(f.d, 1)], ndtri(unit[:LARGEST_ROUND]), opening[:LARGEST_ROUND])
    search.spread(rounds - SETTLING_ROUNDS)
    mixture = search.close_in(rounds) if len(search.hits) else None
    left -= f.evaluations - start

    plain = Runs(Control(Surrogate(f.d)), left, run_size(n))
    truncated = from_hits(f.domain, search.hits, search.log_departures, search.terms())
    if mixture is None:
        return TailPlan(f, plain, truncated)
    if uses_boxes:
        view, stage = _by_boxes(f, search, left)
    else:
        view, stage = _by_runs(f, search, mixture, opening, plain)
    # If the sum still grows where floats give out, the expectation may be infinite.
    cut_off = float(search.terms()[np.abs(search.hits).max(axis=1) > EDGE_OF_FLOATS].sum())
    out_of_reach = max(stage.control.out_of_reach, cut_off)
    least_error = np.maximum(stage.control.least_error, _rounding_of_inputs(search))
    return TailPlan(view, _knowing(stage, out_of_reach=out_of_reach, least_error=least_error), truncated)


def _rounding_of_inputs(search: Search) -> Floats:
    """Return the error in each column's estimate that comes from rounded quantiles, as near the end of a uniform law.

    It is their relative error at a typical hit that counts, since deep inside an event a rounded point is still a hit.
    """
    terms = search.terms()
    sizes = terms.sum(axis=0)
    log_errors = np.log(search.distribution.relative_errors(search.hits))
    return sizes * np.exp(log_errors @ (terms / np.where(sizes > 0, sizes, 1)))


def _by_boxes(f: Evaluator, search: Search, n: int) -> tuple[Evaluator, Stage]:
    view = f.over(Importance(search.distribution, [covering_normal(search)]), search.usual)
    stage = plan(view, n)
    # Weights vanish on the faces, so the pilot cannot see a jump that grazes one.
    sliver = SLIVER * float(search.terms().sum()) / stage.points if f.d > 1 else 0
    return view, _knowing(stage, least_error=np.maximum(stage.control.least_error, sliver))


def _by_runs(f: Evaluator, search: Search, mixture: Mixture, opening: Floats, plain: Runs) -> tuple[Evaluator, Stage]:
    terms, single_terms = search.terms(), _single_terms(search, mixture, plain.points)
    if _plain_would_win(opening - search.usual, terms, single_terms, plain):
        return f, plain
    missable = np.where(single_terms > HEAVY_TERM * terms.sum(axis=0), terms, 0).sum(axis=0)
    return f.over(Importance(search.distribution, mixture), search.usual), _knowing(plain, least_error=missable / 2)


def _knowing(stage: Stage, **about_its_error: Any) -> Stage:
    return replace(stage, control=replace(stage.control, **about_its_error))


def _single_terms(search: Search, mixture: Mixture, points: int) -> Floats:
    """What one of so many points from the mixture would add to the estimates, at each of the search's hits."""
    log_weights = log_normal(search.hits) - log_density(mixture, search.hits)
    return np.exp(search.log_departures + log_weights[:, None]) / points


def _plain_would_win(departures: Floats, terms: Floats, single_terms: Floats, plain: Runs) -> bool:
    """Compare relative variances, of the worst column. The mixture's is taken as if its points were independent."""
    sizes = terms.sum(axis=0)
    if np.count_nonzero(departures, axis=0).min() < FORETELLING_HITS or not sizes.all():
        return False
    by_plain = max(run_variance(column, plain.size) for column in (departures / sizes).T) / plain.count
    by_mixture = (terms / sizes * (single_terms / sizes)).sum(axis=0).max() - 1 / plain.points
    return bool(by_plain < by_mixture)
