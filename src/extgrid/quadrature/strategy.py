"""How `integrate_adaptive` spends a budget: on the tails or the whole, and for f's outputs together or apart."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from extgrid.arguments import MAX_POINTS, Words
from extgrid.quadrature import tails, truncation
from extgrid.quadrature.adaptive.control import Control, Stage
from extgrid.quadrature.adaptive.pilot import MAX_COORDINATES, can_afford, survey
from extgrid.quadrature.adaptive.planning import FEWEST, Forecast, plan
from extgrid.quadrature.adaptive.runs import Runs, run_size
from extgrid.quadrature.adaptive.scout import KEY
from extgrid.quadrature.adaptive.surrogate import Surrogate
from extgrid.quadrature.distributions import Distribution
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.findings import Findings
from extgrid.sampling.baselines import OwenSobol

MOST_FITTED = 8  # columns that can have a pilot each


class Part(NamedTuple):
    """A final stage, for some of f's columns, or for all."""

    columns: Sequence[int] | None
    f: Evaluator
    stage: Stage

    def estimate(self, keys: Words) -> Findings:
        if self.columns is not None or isinstance(self.stage, Runs):  # runs take any number of columns at once
            return Findings.of(self.stage.estimates(self.f, keys), self.stage.points)
        self.f.remember_next()  # a few strata, whose one batch serves each column in turn
        first = self._replace(columns=[0], f=self.f.only([0])).estimate(keys)
        others = (self._replace(columns=[k], f=self.f.only([k])) for k in range(1, self.f.outputs.columns))
        return Findings.joined([first, *(part.estimate(keys) for part in others)])


class Rule(NamedTuple):
    """All that a pilot decided. Each use of it draws fresh points, and is unbiased but for any truncated tail."""

    parts: Sequence[Part]
    truncated: truncation.TruncatedPart | None = None

    @property
    def points(self) -> int:
        return sum(part.stage.points for part in self.parts)

    def estimate(self, keys: Words) -> Findings:
        """Estimate every column of f, for one key."""
        found = Findings.joined([part.estimate(keys) for part in self.parts])
        columns = [column for part in self.parts for column in part.columns or ()]
        found = found.reordered(columns) if columns else found
        return self.truncated.allowed_for(found) if self.truncated else found


def adapt(f: Evaluator, n: int) -> Rule:
    """Run a pilot, if n pays for one. With one use of its rule, that takes at most n evaluations."""
    seeks_tails = isinstance(f.domain, Distribution) and n >= tails.FEWEST
    if seeks_tails or _pays_for_pilot(n, f.d):
        return _plan(f, n, seeks_tails)
    return Rule([Part(None, f, plan(f, n))])


def _plan(f: Evaluator, n: int, seeks_tails: bool) -> Rule:
    """Open with the points that a pilot would open with. They show how many columns f has, and which are rare."""
    stop = f.caller.evaluations + n
    unit = OwenSobol(f.d).stretch(0, run_size(_piloted(n, f.d)) // 2, MAX_POINTS, KEY, 1)
    f.remember_next()
    opening = f.columns(unit)
    is_rare = tails.rest_on_little(opening) & seeks_tails
    ordinary, rare = np.flatnonzero(~is_rare).tolist(), np.flatnonzero(is_rare).tolist()
    truncated = truncation.by_probing(f, f.domain, opening) if isinstance(f.domain, Distribution) else None

    share = n // 2 if ordinary and rare else n
    parts = _ordinary_parts(f, ordinary, share, stop - (n - share)) if ordinary else []
    if rare:
        left = stop - f.caller.evaluations - sum(part.stage.points for part in parts)
        view, stage, searched = tails.plan_tails(f.only(rare), unit, opening[:, rare], share, left)
        parts.append(Part(rare, view, stage))
        truncated = truncated and truncated.joined(rare, searched)
    return Rule(parts, truncated)


def _pays_for_pilot(n: int, d: int) -> bool:
    return n >= FEWEST and can_afford(d, n)


def _piloted(n: int, d: int) -> int:
    """The budget that pilots are sized for, which bounds their memory."""
    return min(n, MAX_COORDINATES // d)


def _ordinary_parts(f: Evaluator, columns: list[int], n: int, stop: int) -> list[Part]:
    """Give each column a fit and points of its own, if all gain by that; or else let them share plain runs."""
    count = len(columns)
    shared = Runs(Control(Surrogate(f.d)), stop - f.caller.evaluations, run_size(n))
    if count > MOST_FITTED or not _pays_for_pilot(_piloted(n, f.d) // count, f.d):
        return [Part(columns, f.only(columns), shared)]
    views = [f.only([column]) for column in columns]
    pilots = [survey(view, _piloted(n, f.d) // count) for view in views]
    left = stop - f.caller.evaluations

    choices = [Forecast(*pilot, n // count, left // count).best() for pilot in pilots]
    if count > 1:
        if_shared = [Forecast(*pilot, n, left).plain_runs()[0] for pilot in pilots]
        if any(variance > rival for (variance, _), rival in zip(choices, if_shared, strict=True)):
            return [Part(columns, f.only(columns), replace(shared, points=left))]
    return [Part([column], view, stage) for column, view, (_, stage) in zip(columns, views, choices, strict=True)]
