"""plan.json: the study and its sampling jobs, as the checkpoint `plan` writes them and every later rule reads them."""

import json
from pathlib import Path
from typing import Any, NamedTuple

from extgrid.errors import EDITED, StudyError
from extgrid.files import write_text

START_SECONDS = 1.2  # for a job to import and load what it needs


class Task(NamedTuple):
    """One shard to compute."""

    shard: dict[str, Any]  # from `Shard.as_json`
    integrands: list[str]  # by their names in the study
    evaluations: int
    seconds: float


class Job(NamedTuple):
    """One job of the rule `sample`."""

    tasks: list[Task]
    megabytes: int

    @property
    def seconds(self) -> float:
        """Its estimated time, without start-up."""
        return sum(task.seconds for task in self.tasks)


class PlanFile(NamedTuple):
    id: str  # new for each plan, so that the marker of an earlier plan's job is not mistaken for one of this plan's
    study: dict[str, Any]
    study_digest: str
    jobs: list[Job]
    reused_files: int
    evaluation_costs: dict[str, list[Any]]  # of the user's functions, by integrand: each dimension with its cost
    created: float
    on_cluster: bool
    cores: int

    def write(self, file: Path) -> None:
        jobs = [job._asdict() | {"tasks": [task._asdict() for task in job.tasks]} for job in self.jobs]
        write_text(
            file,
            json.dumps(
                self._asdict() | {"jobs": jobs},
            ),
        )

    @classmethod
    def read(cls, file: Path) -> "PlanFile":
        try:
            fields = json.loads(file.read_bytes())
            jobs = [Job([Task(**task) for task in job["tasks"]], job["megabytes"]) for job in fields["jobs"]]
            return cls(**fields | {"jobs": jobs})
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            raise StudyError(EDITED) from None


def plan_id_in(file: Path) -> str:
    """Return the id of the plan in a file, or an empty string if there is none."""
    try:
        return PlanFile.read(file).id
    except StudyError:
        return ""
