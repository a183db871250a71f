"""A job that is tried again goes on where it was."""

from pathlib import Path

import pytest
from studies import PAYOFF, Project

from extgrid.planning.plan_file import PlanFile
from extgrid.runner import steps
from extgrid.runner.plan_step import PlanSettings, write_plan
from extgrid.runner.sampling.files import JobFolder
from extgrid.runner.sampling.progress import Progress
from extgrid.settings.loading import load_study

FLAKY = "from pathlib import Path\n\ndef flaky(x):\n    return x[:, 0] / Path('mended').stat().st_nlink\n"


@pytest.mark.slow
def test_a_second_attempt_keeps_the_files_of_the_first(tmp_path, monkeypatch):
    project = Project(tmp_path, integrands=[{"function": "flaky.py:flaky", "seconds": 1e-7}, PAYOFF])
    (tmp_path / "flaky.py").write_text(FLAKY)
    monkeypatch.chdir(tmp_path)
    write_plan(PlanSettings(load_study([Path("study.yaml")]).as_run(), force=False, on_cluster=False, cores=1))
    plan = PlanFile.read(project.results / "plan.json")
    job = str(JobFolder.of(project.results, plan.id).plan), "1"
    assert Progress(project.results, plan).snapshot()[:4] == (0, 0, 0, 1)

    with pytest.raises(SystemExit):
        steps.sample(*job)
    first = project.raw_files()
    assert (len(first), project.evaluations()) == (1, 5 * (4 + 16))

    (tmp_path / "mended").touch()
    steps.sample(*job)
    assert first.items() < project.raw_files().items()
    assert project.evaluations() == 0
    assert Progress(project.results, plan).snapshot()[:4] == (1, 1, 1, 1)
