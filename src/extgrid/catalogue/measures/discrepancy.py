"""The star discrepancy, which is stored as a lower and an upper bound."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np

from extgrid.arguments import Floats, Words
from extgrid.catalogue import probes
from extgrid.catalogue.cpu_timer import CPU_TIMER
from extgrid.catalogue.integrands import Integrand
from extgrid.catalogue.measures.base import Cell, Claim, Measure, Series
from extgrid.catalogue.measures.bootstrap import interval
from extgrid.catalogue.methods import METHODS
from extgrid.catalogue.problems import Problem
from extgrid.catalogue.samplers import SamplerName
from extgrid.discrepancy import MAX_COORDINATES, star_discrepancy


@dataclass
class StarDiscrepancy(Problem):
    """The one problem of a study of discrepancy. It takes the place of an integrand."""

    work: int
    name = "star-discrepancy"
    shipped = True

    def values(self, sampler: SamplerName, d: int, sizes: Sequence[int], keys: Words) -> Floats:
        source = sampler.build(d)
        return np.stack([self._bounds(source.sample(sizes[-1], int(key)), sizes) for key in keys], axis=-1)[:, None]

    def seconds(self, d: int, n: int) -> float:
        """Branch and bound scans all points at each node. The formula for the nodes is fitted to measured runs."""
        nodes = 4 * float(n) ** min((d - 1) / 1.5, 4)
        return 2e-4 + 1.5e-9 * min(self.work, (n + 256) * nodes)

    def inputs(self, with_boundary: bool) -> list[tuple[str, str]]:
        return [("discrepancy_work", str(self.work))]

    def probe(self, d: int, with_boundary: bool) -> list[Floats]:
        """Bound fixed point sets, under work limits that let some finish exactly and stop others early."""
        points = probes.uniform((200, d), seed=5)
        points[1::4] = np.round(points[1::4] * 4) / 4  # ties, and points on the faces
        return [StarDiscrepancy(work)._bounds(points, [1, 7, 200]) for work in (2**12, 2**20)]

    def _bounds(self, points: Floats, sizes: Sequence[int]) -> Floats:
        results = [star_discrepancy(points[:n], work=self.work) for n in sizes]
        CPU_TIMER.advance(sum(sizes))
        return np.array([[result.lower for result in results], [result.upper for result in results]])


class Discrepancy(Measure[StarDiscrepancy]):
    name = "discrepancy"
    variables = ("estimate", "upper")
    integrates = False
    column = "discrepancy"
    meanings = MappingProxyType(
        {
            "discrepancy": "The star discrepancy, averaged over repetitions. It is a lower bound unless exact is true.",
            "discrepancy_low": "The lower end of the 95 % bootstrap interval for discrepancy.",
            "discrepancy_high": "The upper end of that interval for discrepancy.",
            "upper": "The upper bound on the star discrepancy, averaged over repetitions.",
            "exact": (
                "Whether the two bounds were equal in every repetition. Only such sample sizes are used for slopes "
                "and ratios."
            ),
            "theorem_bound": (
                "The leading term of He and Owen's bound on the discrepancy: Theorem 3.1, or 3.2 if extensible."
            ),
        }
    )
    more_columns = tuple(meanings)
    quantities = MappingProxyType({"discrepancy": "star discrepancy"})
    figure = "discrepancy"
    reference_gap = 1.5

    def check(self, samplers: Sequence[SamplerName], integrands: Sequence[Integrand], coordinates: int) -> None:
        if integrands or any(sampler.record.needs_integrand for sampler in samplers):
            without_points = " nor ".join(name for name, method in METHODS.items() if method.needs_integrand)
            raise ValueError(f"measure: discrepancy takes no integrands, and supports neither {without_points}")
        if coordinates > MAX_COORDINATES:
            raise ValueError("sizes: to measure discrepancy, n × d can be at most 2^26")

    def problems(self, integrands: Sequence[Integrand], settings: Mapping[str, Any]) -> Sequence[StarDiscrepancy]:
        return [StarDiscrepancy(settings["discrepancy_work"])]

    def cell(self, series: Series[StarDiscrepancy], n: int, stored: Mapping[str, Floats]) -> Cell:
        sampler, d, _, bootstrap = series
        lower, upper = stored["estimate"], stored["upper"]
        exact = bool((lower == upper).all())
        resampled = bootstrap.means(lower) if bootstrap else None
        bound = sampler.record.discrepancy_bound(sampler, d, n)
        row = {"quantity": "discrepancy", "discrepancy": lower.mean(), "upper": upper.mean(), "exact": exact}
        row["discrepancy_low"], row["discrepancy_high"] = interval(resampled)
        row["theorem_bound"] = bound.value if bound else None
        return Cell(row, lower.mean() if exact else math.nan, resampled)

    def claim(self, series: Series[StarDiscrepancy], sizes: Sequence[int], left_out: int) -> Claim:
        exponent = series.sampler.record.discrepancy_exponent(series.sampler, series.d, sizes)
        return Claim("discrepancy", exponent, [f"{left_out} sizes with bounds only are left out"] if left_out else [])

    def theorem(self, sampler: SamplerName, d: int, n: int) -> str:
        bound = sampler.record.discrepancy_bound(sampler, d, n)
        return bound.theorem if bound else super().theorem(sampler, d, n)
