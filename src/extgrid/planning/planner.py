"""Which raw files a study needs: those on disk that still hold, and new jobs for all that they leave out.

Because finished files are looked at first, a larger grid samples only what is new, and a smaller one nothing.
"""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from extgrid.planning.splitting import LONGEST, MAX_JOBS, MAX_NAME, MAX_VALUES, SHORTEST, JobMaker
from extgrid.settings.study import Study
from extgrid.store import invalidation
from extgrid.store.invalidation import Cause
from extgrid.store.inventory import RawFile, Stock
from extgrid.store.metadata import Labeller
from extgrid.store.migration import Migration
from extgrid.store.shards import Cell, Shard, slug

__all__ = ["LONGEST", "MAX_JOBS", "MAX_NAME", "MAX_VALUES", "SHORTEST", "Plan", "Planner"]


@dataclass
class Plan:
    """Raw files that together hold every estimate of a study."""

    supplies: list[tuple[RawFile, list[Cell]]] = field(default_factory=list)  # oldest first
    jobs: list[Shard] = field(default_factory=list)
    causes: list[Cause] = field(default_factory=list)  # of those jobs that repeat earlier work
    adopted: list[RawFile] = field(default_factory=list)  # supplies that are still to be brought into today's format
    damaged: list[Path] = field(default_factory=list)  # or otherwise of no further use

    @property
    def finished(self) -> list[Shard]:
        return [file.shard for file, _ in self.supplies]


class Planner(JobMaker):
    def __init__(self, study: Study, folder: Path) -> None:
        super().__init__(study)
        self.folder = folder

    def plan(
        self,
        job_seconds: float | None = None,
        *,
        earlier: Study | None = None,
        afresh: bool = False,
        calibrate: Callable[[Sequence[Shard]], object] = lambda _series: None,
    ) -> Plan:
        """Plan the study. `earlier` is the last one to finish in this folder; `afresh` ignores the disk.

        `calibrate` is shown the work before it is cut up, and may correct the records' costs.
        """
        stock, adopted = Stock(self.study), []
        if not afresh:
            labeller = Labeller(self.study, self.folder)
            stock.survey(self.folder, labeller)
            adopted = Migration(self.study, self.folder, labeller).offer(stock)

        wanted: dict[Shard, list[int]] = defaultdict(list)  # sizes that lack the same repetitions
        reasons: dict[Cause, None] = {}
        for cell in _cells(self.study):
            for gap in stock.gaps(cell):
                spelled = slug(self.study.problems[cell.integrand].identity)
                digest = self.digest(cell.sampler, cell.integrand)
                wanted[Shard(cell.sampler, (spelled,), digest, (cell.d,), (), gap)].append(cell.n)
                reasons |= dict.fromkeys(stock.causes_of(cell, gap) or self._absence(cell, gap, earlier, afresh))
        series = [shard._replace(sizes=tuple(sizes)) for shard, sizes in wanted.items()]
        calibrate(series)
        return Plan(
            supplies=sorted(stock.supplies.values(), key=lambda supply: (supply[0].written, supply[0].path)),
            jobs=self.jobs(series, job_seconds),
            causes=list(reasons),
            adopted=adopted,
            damaged=stock.useless,
        )

    def _absence(self, cell: Cell, gap: range, earlier: Study | None, afresh: bool) -> list[Cause]:
        """Why no file at all holds repetitions that the earlier study had."""
        if earlier is None or not _has(earlier, cell) or gap.start >= earlier.repetitions_of(cell.sampler):
            return []
        if earlier.seed != self.study.seed:
            return [invalidation.reseeded(earlier.seed, self.study.seed, cell.integrand)]
        problem = self.study.problems[cell.integrand]
        if earlier.problems[cell.integrand].identity != problem.identity:
            return [invalidation.reparametrised(problem.family)]
        return [invalidation.forced(cell.integrand) if afresh else invalidation.removed(cell.integrand)]


def _cells(study: Study) -> Iterator[Cell]:
    """The first output of a function stands for all, since they are sampled together."""
    for sampler, problem in itertools.product(study.samplers, study.problems.values()):
        designs = itertools.product(study.dimensions_of(problem), study.sizes) if problem.column == 0 else []
        yield from (Cell(sampler, problem.name, d, n) for d, n in designs if sampler.exists(d, n))


def _has(study: Study, cell: Cell) -> bool:
    problem = study.problems.get(cell.integrand)
    has_series = (
        cell.sampler.path in study.samplers_by_path and problem is not None and cell.d in study.dimensions_of(problem)
    )
    return has_series and cell.n in study.sizes
