"""A study as a module of a user's workflow, and what Snakemake's own commands say of it."""

import re
import shutil
import sys

import numpy as np
import pandas as pd
import pytest
from studies import EXTGRID, PAYOFF, ROOT, SNAKEMAKE, Project

PLAIN = [sys.executable, "-m", "snakemake", "--cores", "2"]
ON_STUDY = [*SNAKEMAKE, "--configfile", "study.yaml"]


def test_the_shipped_example_follows_the_rule_before_it(tmp_path):
    project = Project(tmp_path)
    shutil.copytree(ROOT / "workflow" / "example", tmp_path, dirs_exist_ok=True)
    project.run("volatility.txt", command=PLAIN)
    assert not (tmp_path / "results").exists()
    project.run(command=PLAIN)
    first = pd.read_csv(tmp_path / "prices.csv")
    assert first["dimension"].tolist() == [12, 4]
    assert "Nothing to be done" in project.run(command=PLAIN)

    # An option at the money is worth nearly in proportion to the volatility.
    np.savetxt(tmp_path / "returns.txt", np.loadtxt(tmp_path / "returns.txt") / 2)
    assert project.run(command=PLAIN).count("Sampling again because volatility.txt changed") == 2
    np.testing.assert_allclose(pd.read_csv(tmp_path / "prices.csv")["mean"] / first["mean"], 0.5, rtol=0.02)
    assert "Nothing to be done" in project.run(command=PLAIN)


OWN_WORKFLOW = """\
import extgrid
from pathlib import Path

rule mine:
    input: "results/study/estimates.nc"

rule helper:
    output: "helper.py"
    shell: "echo SCALE = 2 > {output}"

module one:
    snakefile: extgrid.SNAKEFILE
    config:
        {
            "dimensions": range(2, 3),
            "methods": "stratified",
            "integrands": {"function": "model.py:payoff", "seconds": 1e-7, "depends": Path("helper.py")},
            "sizes": config["sizes"],
            "repetitions": 5,
        }

use rule * from one as one_*
"""


def test_a_module_ignores_the_config_of_its_workflow_and_samples_only_what_is_new(tmp_path):
    project = Project(tmp_path, sizes=[4], colour="blue")
    (tmp_path / "helper.py").unlink()
    (tmp_path / "Snakefile").write_text(OWN_WORKFLOW)
    command = [*PLAIN, "--configfile", "study.yaml"]
    project.run(command=command)
    assert project.evaluations() == 5 * 4
    assert not (project.results / "errors.csv").exists()  # the user's first rule is still the default target

    shutil.rmtree(tmp_path / ".snakemake")
    project.edit(sizes=[4, 16])
    project.run(command=command)
    assert (project.evaluations(), project.estimates().sizes["n"]) == (5 * 16, 2)
    project.edit(sizes=[4])
    project.run(command=[*PLAIN, "one_all", "--configfile", "study.yaml"])
    assert (project.evaluations(), project.estimates().sizes["n"]) == (0, 1)
    assert (project.results / "index.html").exists()


def test_a_module_without_a_config_does_not_run_the_papers_study(tmp_path):
    (tmp_path / "Snakefile").write_text(
        "import extgrid\nmodule one:\n    snakefile: extgrid.SNAKEFILE\nuse rule * from one\n"
    )
    assert "the module has no config" in Project(tmp_path).run("-n", command=PLAIN, succeeds=False)


def test_snakemakes_views_of_a_finished_study(tmp_path):
    project = Project(tmp_path)

    def check():
        assert '"sample"' in project.run("--", "--rulegraph")
        assert "sample" in (dag := project.run("--dag", command=ON_STUDY))
        assert dag.count("dashed") >= dag.count("label =") - 1  # all is done but `all`
        rows = re.findall(r"(?m)^results/.*", project.run("--summary", command=ON_STUDY))
        assert any(".done" in row for row in rows)
        assert [row for row in rows if not row.endswith("ok\tno update")] == []
        for kind in ("input", "code"):  # for `params`, Snakemake 9.27 lists one file of every job in any workflow
            assert "results/" not in project.run("--list-changes", kind, command=ON_STUDY)

    project.run()
    (benchmark,) = project.results.glob("logs/sample/*/*.tsv")
    assert pd.read_csv(benchmark, sep="\t")["s"][0] > 0
    check()
    project.edit(sizes=4)  # so the last plan has nothing to sample
    project.run()
    check()


def test_forcing_samples_again_and_only_once(tmp_path):
    project = Project(tmp_path)
    project.sample()
    assert project.evaluations() == 5 * (4 + 16)
    project.sample("--forcerun", "sample", command=ON_STUDY)
    assert project.evaluations() == 5 * (4 + 16)
    project.sample("--forcerun", "plan", command=ON_STUDY)
    assert project.evaluations() == 0


def test_a_harmless_edit_can_be_accepted_and_the_results_record_it(tmp_path):
    project, accept = Project(tmp_path), [*EXTGRID, "accept", "study.yaml"]
    project.sample()
    project.evaluations()
    (tmp_path / "helper.py").write_text("SCALE = 1\nUNUSED = 0\n")
    assert "extgrid accept" in project.run("--", "--touch", succeeds=False)
    assert "helper.py changed (accepted on" in project.run(command=accept)
    output = project.run()
    assert project.evaluations() == 0
    assert "some estimates were sampled before helper.py changed (accepted on" in output
    assert "helper.py changed" in (project.results / "index.html").read_text(encoding="utf-8")

    project.edit(integrands=PAYOFF | {"bounds": [0, 2]})  # a setting is no edit that can be harmless
    assert "no raw file is invalid only because" in project.run(command=accept)
    assert "bounds changed" in project.run("--dry-run")


@pytest.mark.parametrize("command", [[*EXTGRID, "run", "study.yaml", "--"], ON_STUDY])
def test_a_run_without_a_shared_disk_is_refused(tmp_path, command):
    output = Project(tmp_path).run("--shared-fs-usage", "none", command=command, succeeds=False)
    assert "needs a file system that all its jobs share" in output
