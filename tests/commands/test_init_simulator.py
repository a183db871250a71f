"""The example that `extgrid init --simulator` writes."""

import math
import runpy
import subprocess

import pandas as pd
import pytest
from studies import EXTGRID
from tutorials import results_in_readme

from extgrid.commands import main

MIDDLE = {
    "radius": 0.1,
    "influence_radius": 2000,
    "upper_transmissivity": 89000,
    "upper_head": 1050,
    "lower_transmissivity": 90,
    "lower_head": 760,
    "length": 1400,
    "conductivity": 11000,
}


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "my well"
    assert main(["init", "--simulator", str(folder)]) == 0
    return folder


def flow_in(folder):
    return runpy.run_path(str(folder / "model.py"))["flow"]


def test_the_program_agrees_with_the_published_formula(folder):
    rw, r, tu, hu, tl, hl, length, kw = MIDDLE.values()
    log = math.log(r / rw)
    expected = 2 * math.pi * tu * (hu - hl) / (log * (1 + 2 * length * tu / (log * rw**2 * kw) + tu / tl))
    assert flow_in(folder)(**MIDDLE) == pytest.approx(expected, rel=1e-13)


def test_a_failure_of_the_program_says_what_happened(folder):
    with pytest.raises(RuntimeError, match=r"borehole\.py ended with status 1: the radius must be positive"):
        flow_in(folder)(**MIDDLE | {"radius": -1})
    (folder / "borehole.py").write_text("print('no licence')")
    with pytest.raises(RuntimeError, match=r"printed 'no licence.*not a number"):
        flow_in(folder)(**MIDDLE)


@pytest.mark.slow
def test_a_small_run_gives_the_statistics_and_their_figures(folder):
    study = folder / "study.yaml"
    study.write_text(study.read_text(encoding="utf-8").replace("sizes: [16]", "sizes: [4]"), encoding="utf-8")
    run = subprocess.run([*EXTGRID, "run", "study.yaml"], cwd=folder, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    results = folder / "results" / "borehole"
    heading = "flow: 32 evaluations (owen-sobol, 8 repetitions of n = 4); 320 in all for the Sobol' indices"
    assert heading in " ".join(run.stdout.split())
    totals = pd.read_csv(results / "statistics.csv").query("statistic == 'total'").set_index("of")["estimate"]
    assert totals.idxmax() == "radius"
    assert (results / "index.html").read_text(encoding="utf-8").count('<img src="data:image/png') == 3


@pytest.mark.slow
def test_it_gives_the_results_in_the_readme(folder):
    (folder / "model.py").write_text("from borehole import flow")  # the same values, without 1,280 processes
    run = subprocess.run([*EXTGRID, "run", "study.yaml"], cwd=folder, capture_output=True, text=True, check=True)
    summary = " ".join(run.stdout.split())
    assert [numbers in summary for numbers in results_in_readme("Study a costly simulator").values()] == [True] * 4
