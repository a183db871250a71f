"""Which raw files a study needs: those on disk that are valid, and new ones for all that they leave out.

Because stored files are looked at first, a larger grid samples only what is new, and a smaller one nothing.
"""

import contextlib
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from extgrid.errors import StudyError
from extgrid.planning.calibration import calibrate
from extgrid.planning.costs import CostModel
from extgrid.planning.jobs import pack
from extgrid.planning.plan_file import Job
from extgrid.planning.splitting import split
from extgrid.settings.loading import load_study
from extgrid.settings.study import Study
from extgrid.store import invalidation
from extgrid.store.invalidation import Reason
from extgrid.store.inventory import Inventory
from extgrid.store.merge_record import MergeRecord
from extgrid.store.shards import Cell, Shard, slug
from extgrid.store.survey import take_inventory

# Unless the study sets job_seconds, the work is cut into about so many jobs, with lengths between these limits. The
# shortest is ten times a job's start-up. Its shards are shorter still, so that a small study's jobs can be balanced.
JOBS_WANTED = 64
SHORTEST_SHARD, SHORTEST_JOB, LONGEST_JOB = 5.0, 12.0, 600.0


@dataclass
class Plan:
    """Stored files and new shards that together hold every estimate of a study."""

    costs: CostModel
    inventory: Inventory
    shards: list[Shard]  # to be computed
    reasons: list[Reason]  # why any of those repeat earlier work
    job_seconds: float
    notes: list[str]  # on functions that could not be timed

    def jobs(self, cores: int) -> list[Job]:
        return pack(self.costs, self.shards, self.job_seconds, cores)


def make_plan(
    study: Study, folder: Path, *, job_seconds: float | None = None, force: bool = False, timed: bool = False
) -> Plan:
    """Plan a study whose raw files are in `folder`.

    `job_seconds` applies if the study sets none. `force` ignores the stored files. If `timed`, the user's functions
    are called for a moment to see what they cost.
    """
    costs, earlier = CostModel(study), _last_finished(folder)
    inventory = Inventory(study) if force else take_inventory(study, folder)
    sizes: dict[Shard, list[int]] = defaultdict(list)  # those that lack the same repetitions
    reasons: dict[Reason, None] = {}
    for cell, gap in inventory.missing():
        spelled, digest = slug(study.problems[cell.integrand].identity), costs.digest(cell.sampler, cell.integrand)
        sizes[Shard(cell.sampler, (spelled,), digest, (cell.d,), (), gap)].append(cell.n)
        invalid = [reason for _, some in inventory.latest_invalid(cell, gap) for reason in some]
        reasons |= dict.fromkeys(invalid or _why_absent(study, earlier, cell, gap, force))
    series = [shard._replace(sizes=tuple(some)) for shard, some in sizes.items()]

    notes = calibrate(costs, series) if timed else []
    stated = study.job_seconds or job_seconds
    by_size_of_study = min(sum(map(costs.seconds, series)) / JOBS_WANTED, LONGEST_JOB)
    shards = split(costs, series, stated or max(by_size_of_study, SHORTEST_SHARD))
    return Plan(costs, inventory, shards, list(reasons), stated or max(by_size_of_study, SHORTEST_JOB), notes)


def _last_finished(folder: Path) -> Study | None:
    """The last study to have its tables made beside these raw files, unless some of its cells were never sampled."""
    results = folder.parent.parent
    record = MergeRecord.read(results)
    with contextlib.suppress(StudyError):
        return None if record and record.has_gaps else load_study([results / "study.yaml"])
    return None


def _why_absent(study: Study, earlier: Study | None, cell: Cell, gap: range, force: bool) -> list[Reason]:
    """Why no file at all holds repetitions that the earlier study had. New work needs no reason."""
    if earlier is None or not _has(earlier, cell) or gap.start >= earlier.repetitions_of(cell.sampler):
        return []
    if earlier.seed != study.seed:
        return [invalidation.reseeded(earlier.seed, study.seed, cell.integrand)]
    problem = study.problems[cell.integrand]
    if earlier.problems[cell.integrand].identity != problem.identity:
        return [invalidation.reparametrised(problem.family)]
    return [invalidation.forced(cell.integrand) if force else invalidation.removed(cell.integrand)]


def _has(study: Study, cell: Cell) -> bool:
    problem = study.problems.get(cell.integrand)
    has_problem = problem is not None and cell.d in study.dimensions_of(problem)
    return has_problem and cell.sampler.path in study.samplers_by_path and cell.n in study.sizes
