"""The reasons why a plan repeats work that an earlier run has done. New work needs no reason."""

import contextlib
from collections.abc import Sequence
from pathlib import Path

from extgrid.errors import StudyError
from extgrid.settings.loading import load_study
from extgrid.settings.study import Study
from extgrid.store import invalidation
from extgrid.store.gaps import Gap
from extgrid.store.invalidation import Reason
from extgrid.store.inventory import Inventory
from extgrid.store.merge_record import MergeRecord
from extgrid.store.series import Series


def reasons_for(
    missing: Sequence[tuple[Series, Gap]], inventory: Inventory, results: Path, force: bool
) -> list[Reason]:
    reasons, unexplained = [], []
    for series, gap in missing:
        invalid = [reason for *_, some in inventory.latest_invalid(series, gap) for reason in some]
        reasons += invalid
        if not (invalid or gap.failed_before):
            unexplained.append((series, gap))
    if unexplained and inventory.damaged:  # the contents of a damaged file are unknown
        reasons += map(invalidation.damaged, inventory.damaged)
    elif unexplained and (earlier := _last_finished(results)):
        had = (series for series, gap in unexplained if _has(earlier, series, gap))
        reasons += (_why_absent(inventory.study, earlier, series.integrand, force) for series in had)
    return list(dict.fromkeys(reasons))


def _last_finished(results: Path) -> Study | None:
    """Return the last study that was tabulated in this folder, unless some of its combinations were missing."""
    record = MergeRecord.read(results)
    with contextlib.suppress(StudyError):
        return None if record and record.has_gaps else load_study([results / "study.yaml"])
    return None


def _has(study: Study, series: Series, gap: Gap) -> bool:
    problem, sampler = study.problems.get(series.integrand), study.samplers_by_path.get(series.sampler.path)
    if problem is None or sampler is None or gap.repetitions.start >= study.repetitions_of(sampler):
        return False
    has_design = series.d in study.dimensions_of(problem) and series.design < problem.designs(series.d)
    return has_design and any(n in study.sizes for n in gap.sizes)


def _why_absent(study: Study, earlier: Study, integrand: str, force: bool) -> Reason:
    """Explain why no file, valid or not, contains work that the earlier study had."""
    if earlier.seed != study.seed:
        return invalidation.reseeded(earlier.seed, study.seed, integrand)
    problem = study.problems[integrand]
    if earlier.problems[integrand].identity != problem.identity:
        return invalidation.reparametrised(problem.family)
    return invalidation.forced(integrand) if force else invalidation.removed(integrand)
