"""A site's own Snakemake settings do not leak into a local run, and do not cost a cluster run its own."""

import re

import pytest
from studies import EXTGRID, ROOT, SNAKEMAKE, Project, environment

SITE = """\
executor: slurm
jobs: 7
default-resources: {slurm_account: lab, slurm_partition: short}
config: [colour=blue]
software-deployment-method: conda
"""


@pytest.fixture
def at_site(tmp_path):
    (tmp_path / "site").mkdir()
    (tmp_path / "site" / "config.yaml").write_text(SITE)
    return {"env": environment(SNAKEMAKE_PROFILE=tmp_path / "site")}


def test_a_local_run_stays_local(tmp_path, at_site):
    project = Project(tmp_path / "work")
    (project.folder / "default").mkdir()
    assert "no software is deployed" in project.run("--", "--sdm", "conda", "--until", "merge", **at_site)
    assert project.evaluations() == 5 * (4 + 16)
    assert not list(project.folder.glob(".snakemake/conda/*"))


def test_cluster_jobs_keep_their_length_and_the_sites_account(tmp_path, at_site):
    """The study takes 3000 s by the estimate: five or six jobs of ten minutes, or over sixty local ones."""
    slow = {"function": "model.py:payoff", "seconds": 1}
    project = Project(tmp_path / "work", integrands=slow, sizes=10)
    dry = ["--dry-run", "--config", "repetitions=300"]

    def jobs(output):
        return int(re.search(r"(\d+) sampling jobs, 3,000 evaluations", output)[1])

    output = project.run("--slurm", "--", *dry, "--quiet", "host", **at_site)
    assert jobs(output) in (5, 6)
    assert "slurm_account=lab, slurm_partition=short" in output
    plain = [*SNAKEMAKE, "--configfile", "study.yaml", "--profile", ROOT / "workflow" / "profiles" / "slurm"]
    assert jobs(project.run(*dry, command=plain)) in (5, 6)
    assert jobs(project.run("--", *dry, command=[*EXTGRID, "run", "study.yaml"], **at_site)) > 60
