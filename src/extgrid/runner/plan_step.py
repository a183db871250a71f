"""The checkpoint `plan`: it finds what is missing, and writes the jobs that will sample it into plan.json."""

import contextlib
import secrets
import shutil
import time
from pathlib import Path
from typing import Any, NamedTuple

from extgrid.catalogue.user_integrands import UserIntegrand
from extgrid.files import PARTIAL
from extgrid.planning.plan_file import Job, PlanFile
from extgrid.planning.planner import LONGEST_JOB, Plan, make_plan
from extgrid.runner import messages, slurm, terminal
from extgrid.runner.paths import PRIVATE_FOLDER
from extgrid.runner.sampling.files import EMPTY_JOB, JobFolder
from extgrid.settings.study import Study
from extgrid.store.digests import study_digest
from extgrid.store.layout import Layout
from extgrid.store.raw_files import SET_ASIDE

ORPHAN_SECONDS = 60  # a newer partial file is kept, because a job that outlived its run may still be writing it


class PlanSettings(NamedTuple):
    """All that a plan depends on, besides files."""

    study: dict[str, Any]
    force: bool  # sample everything again
    on_cluster: bool
    cores: int


def announce(study: Study, settings: PlanSettings) -> tuple[Plan, list[Job]]:
    """Plan a study, and print its estimated cost. Nothing is written to results/, so a dry run does this too."""
    job_seconds = LONGEST_JOB if settings.on_cluster else None
    raw, cache = Layout(study).raw, PRIVATE_FOLDER / study.name / "timing.json"
    plan = make_plan(study, raw, job_seconds=job_seconds, force=settings.force, timed=True, timing_cache=cache)
    cores = 1 if settings.on_cluster else settings.cores
    jobs = plan.jobs(cores)
    lines = [*(f"note: {note}" for note in plan.notes), messages.plan_summary(plan, jobs, cores)]
    terminal.warn("\n".join(lines))
    return plan, jobs


def write_plan(settings: PlanSettings) -> None:
    study = Study.model_validate(settings.study)
    layout, digest = Layout(study), study_digest(study)
    slurm.wait_for_earlier_jobs(layout.results)
    _remove_leftovers(layout.results)
    plan, jobs = announce(study, settings)
    for file in plan.inventory.damaged:  # it has been reported, and its work is planned again
        file.rename(file.with_suffix(SET_ASIDE))

    timed = [f for f in study.problems.values() if isinstance(f, UserIntegrand) and f.model.costs]
    plan_file = PlanFile(
        id=f"{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(3)}",
        study=settings.study,
        study_digest=digest,
        jobs=jobs,
        reused_files=len(plan.inventory.used_files()),
        evaluation_costs={f.name: list(f.model.costs.items()) for f in timed},
        created=time.time(),
        on_cluster=settings.on_cluster,
        cores=settings.cores,
    )
    folder = JobFolder.of(layout.results, plan_file.id)
    plan_file.write(folder.plan)
    if not jobs:
        folder.marker(EMPTY_JOB).touch()
    elif settings.on_cluster:
        folder.slurm_flag.touch()
    plan_file.write(layout.plan)


def _remove_leftovers(results: Path) -> None:
    """Remove the markers of earlier plans, and files that a killed job left half written."""
    for folder in JobFolder.all_in(results):
        shutil.rmtree(folder.path, ignore_errors=True)
    for file in results.rglob(f".*{PARTIAL}"):
        with contextlib.suppress(FileNotFoundError):
            if file.stat().st_mtime < time.time() - ORPHAN_SECONDS:
                file.unlink()
