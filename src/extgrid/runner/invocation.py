"""What the user asked of Snakemake. Most of it is known only once Snakemake has begun to build its graph of jobs."""

import sys
from typing import Any


class Invocation:
    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow

    @property
    def on_cluster(self) -> bool:
        """Whether jobs go to a scheduler. A dry run hides its executor, but keeps the resources that one needs."""
        workflow = self._workflow
        if workflow.execution_settings is None:
            return False
        if workflow.dryrun:
            resources = workflow.resource_settings
            return resources.nodes is not None and resources.default_resources is not None
        return bool(workflow.non_local_exec)

    @property
    def cores(self) -> int:
        """The jobs that can run at once on this machine."""
        return int(self._workflow.resource_settings.cores or 1)

    @property
    def skips_hooks(self) -> bool:
        settings = self._workflow.execution_settings
        return bool(settings and settings.no_hooks and not self._workflow.dryrun)

    @property
    def forces_sampling(self) -> bool:
        settings = self._workflow.dag_settings
        return bool(settings.forceall or "sample" in settings.forcerun)

    @property
    def only_reports(self) -> bool:
        """`--report` runs no job. It shows the files that are there, under the text of the present study."""
        return self._workflow.execution_settings is None and any(word.startswith("--report") for word in sys.argv)

    def ignore_records(self) -> None:
        """Keep Snakemake from redoing a job because its parameters, inputs or command differ from last time."""
        from snakemake.settings.enums import RerunTrigger

        self._workflow.dag_settings.rerun_triggers = frozenset([RerunTrigger.MTIME])

    def decline_deployment(self) -> None:
        """Jobs run in the Python that started the workflow, so Snakemake need not look for conda or a container."""
        settings = self._workflow.deployment_settings
        if settings.deployment_method:
            print(f"note: no software is deployed for jobs; they run in {sys.executable}", file=sys.stderr)
            settings.deployment_method = frozenset()
