"""Planning what a study has to sample, which is everything that the valid raw files on disk do not cover.

Because stored files are looked at first, an enlarged study samples only what is new, and a smaller one nothing.
"""

import time
from dataclasses import dataclass
from pathlib import Path

from extgrid.planning.calibration import calibrate
from extgrid.planning.costs import CostModel
from extgrid.planning.explanation import reasons_for
from extgrid.planning.jobs import pack
from extgrid.planning.plan_file import Job
from extgrid.planning.splitting import split
from extgrid.settings.study import Study
from extgrid.store.gaps import Gap
from extgrid.store.invalidation import Reason
from extgrid.store.inventory import Inventory
from extgrid.store.series import Series
from extgrid.store.shards import Shard, slug
from extgrid.store.survey import take_inventory

# Unless the study sets job_seconds, the work is cut into about JOBS_WANTED jobs, with seconds in this range. The
# shortest job takes ten times its start-up. Shards are shorter still, so that a small study's jobs can be balanced.
JOBS_WANTED = 64
SHORTEST_SHARD, SHORTEST_JOB, LONGEST_JOB = 5.0, 12.0, 600.0

# If an evaluation takes at least this many seconds, every value is stored and not only the sums. That takes at most
# 30 MB per output and core-hour, and a smaller sample size or a new statistic then needs no further evaluations.
COSTLY_POINT = 1e-3


@dataclass
class Plan:
    """Stored files and new shards that together contain every estimate of a study."""

    costs: CostModel
    inventory: Inventory
    shards: list[Shard]  # to be computed
    reasons: list[Reason]  # why any of those repeat earlier work
    job_seconds: float
    notes: list[str]  # on functions that could not be timed

    def jobs(self, cores: int) -> list[Job]:
        return pack(self.costs, self.shards, self.job_seconds, cores)


def make_plan(
    study: Study,
    folder: Path,
    *,
    job_seconds: float | None = None,
    force: bool = False,
    timed: bool = False,
    timing_cache: Path | None = None,
) -> Plan:
    """Plan a study whose raw files are in `folder`.

    `job_seconds` applies if the study sets none. `force` ignores the stored files. If `timed`, the user's functions
    are called for a moment to see what they cost, unless raw files or the `timing_cache` say that already.
    """
    costs = CostModel(study)
    inventory = Inventory(study) if force else take_inventory(study, folder)
    missing = list(inventory.missing())
    if force:
        now = time.time_ns()
        missing = [(one, gap._replace(generation=now)) for one, gap in missing]
    series = [shard for one, gap in missing for shard in _shards_for(costs, inventory, one, gap)]
    notes = calibrate(costs, inventory, series, timing_cache) if timed else []
    series = [shard._replace(holds_values=True) if _is_worth_keeping(costs, shard) else shard for shard in series]

    stated = study.job_seconds or job_seconds
    by_size_of_study = min(sum(map(costs.seconds, series)) / JOBS_WANTED, LONGEST_JOB)
    shards = split(costs, series, stated or max(by_size_of_study, SHORTEST_SHARD))
    reasons = reasons_for(missing, inventory, folder.parent.parent, force)
    return Plan(costs, inventory, shards, reasons, stated or max(by_size_of_study, SHORTEST_JOB), notes)


def _shards_for(costs: CostModel, inventory: Inventory, series: Series, gap: Gap) -> list[Shard]:
    """Return the shards that fill a gap. Sample sizes that have no points in common get a shard each."""
    sampler, identity = series.sampler, costs.study.problems[series.integrand].identity
    shard = Shard(
        sampler=sampler,
        slugs=(slug(identity),),
        digest=costs.digest(sampler, series.integrand),
        dimensions=(series.d,),
        block_size=inventory.block_size(sampler, series.d) if gap.points else 1,
        design=series.design,
        **gap._asdict(),
    )
    if gap.points or costs.shares_points(sampler):
        return [shard]
    return [shard._replace(sizes=(n,)) for n in gap.sizes]


def _is_worth_keeping(costs: CostModel, shard: Shard) -> bool:
    problem, d = costs.problems(shard)[0], shard.dimensions[0]
    return bool(shard.points) and (problem.keeps_evaluations or problem.seconds(d, 1) >= COSTLY_POINT)
