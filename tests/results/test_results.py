"""Studies from Python."""

import pydoc
import re
import shutil
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from jupyter_client.manager import start_new_kernel
from matplotlib.figure import Figure
from studies import ROOT, Project

import extgrid
from extgrid.analysis.tables import tabulate

STORED = ROOT / "tests" / "store" / "format-1" / "results"


@pytest.mark.slow
def test_twice_in_one_process_from_a_file_and_from_a_mapping(tmp_path, monkeypatch, capsys):
    project = Project(tmp_path / "work")
    monkeypatch.chdir(tmp_path)
    first = extgrid.run_study("work/study.yaml", "work", cores=1)
    assert "1 sampling job" in capsys.readouterr().err
    xr.testing.assert_equal(first.estimates["estimate"], project.estimates())
    pd.testing.assert_series_equal(first.errors["mse"], project.table("errors")["mse"])
    assert (first.timings["seconds"] > 0).all()

    (project.folder / "helper.py").write_text("SCALE = 2\n")
    second = extgrid.run_study(project.settings | {"sizes": 4 ** np.arange(1, 4), "dimensions": range(2, 3)}, "work")
    np.testing.assert_array_equal(second.estimates["estimate"].sel(n=[4, 16]), 2 * first.estimates["estimate"])
    assert (len(first.errors), len(second.errors), second.folder) == (2, 3, project.results)
    assert "payoff" in repr(second)

    # Tables that were edited are not believed, and nor are damaged estimates.
    (project.results / "errors.csv").write_text("curve;method\n")
    pd.testing.assert_frame_equal(extgrid.open_results(project.results).errors, second.errors, check_dtype=False)
    (project.results / "estimates.nc").write_bytes((project.results / "estimates.nc").read_bytes()[:-8] + bytes(8))
    with pytest.raises(ValueError, match="is damaged"):
        extgrid.open_results(project.results)

    (project.folder / "helper.py").write_text("SCALE = 1 / 0\n")
    with pytest.raises(ValueError, match=r"(?s)^the integrand payoff failed.*helper.py, line 1.*ZeroDivisionError"):
        extgrid.run_study("work/study.yaml", "work")


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({"dimensions": 2, "sizes": 4, "integrands": [np.sum]}, "save sum in a file"),
        ({"dimension": 2}, "Did you mean 'dimensions'"),
        ("absent.yaml", "cannot read the study"),
    ],
)
def test_a_faulty_study_raises_before_anything_is_written(tmp_path, study, message):
    with pytest.raises(ValueError, match=message):
        extgrid.run_study(study, tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["study", "adaptive", "discrepancy"])
def test_results_of_the_first_release_open_whole(tmp_path, name):
    folder = shutil.copytree(STORED / name, tmp_path / name)
    files = sorted(folder.rglob("*"))
    results = extgrid.open_results(folder)
    for table in ("errors", "rates"):
        then = pd.read_csv(folder / f"{table}.csv").select_dtypes("number").dropna(axis=1, how="all")
        np.testing.assert_allclose(getattr(results, table)[list(then)].astype(float), then, rtol=1e-12)
    assert results.timings["seconds"].isna().all()
    assert isinstance(results.plot(), Figure)
    assert results.errors["method"][0] in repr(results)
    assert sorted(folder.rglob("*")) == files


def test_a_wrong_folder_is_answered_with_the_right_one():
    with pytest.raises(ValueError, match=r"Did you mean .*results/adaptive or"):
        extgrid.open_results(STORED)


@pytest.mark.slow
def test_a_row_added_to_a_table_is_all_that_is_sampled_next(tmp_path):
    entry = {"function": "own.py:f", "parameter_table": "cases.csv", "seconds": 2e-7, "statistics": {"quantiles": 0.5}}
    project = Project(tmp_path, integrands=[entry], methods=["owen-sobol"])
    (tmp_path / "own.py").write_text("from model import payoff\n\ndef f(x, k):\n    return k * payoff(x)\n")
    for rows, new in (("1\n2", 2), ("3\n1\n2", 1)):
        (tmp_path / "cases.csv").write_text(f"k\n{rows}\n")
        project.sample()
        assert project.evaluations() == new * 5 * 16
    project.run()
    (tmp_path / "cases.csv").unlink()
    results = extgrid.open_results(project.results)
    with results.evaluations("f(k=3)") as kept:
        np.testing.assert_allclose(kept["value"], 3 * kept["x0"] * kept["x1"])
    means = results.statistics.query("statistic == 'mean'")
    assert means["k"].tolist() == [3, 3, 1, 1, 2, 2]
    np.testing.assert_allclose(means[["estimate", "standard_error"]], results.errors[["mean", "standard_error"]])


@pytest.mark.slow
def test_in_a_jupyter_kernel(tmp_path):
    Project(tmp_path)
    cells = [
        "import extgrid; first = extgrid.run_study('study.yaml'); first",
        "extgrid.run_study('study.yaml').plot()",
    ]
    manager, client = start_new_kernel(cwd=str(tmp_path))
    try:
        messages = []
        for cell in cells:
            assert (
                client.execute_interactive(cell, output_hook=messages.append, timeout=300)["content"]["status"] == "ok"
            )
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    summary, figure = (m["content"]["data"] for m in messages if m["msg_type"] == "execute_result")
    assert "payoff" in summary["text/html"]
    assert "image/png" in figure
    assert "\r100 % |" in "".join(m["content"]["text"] for m in messages if m["msg_type"] == "stream")


@pytest.mark.slow
def test_a_module_on_the_callers_path_is_found_and_the_tables_are_those_of_tabulate(tmp_path, monkeypatch):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib" / "appended.py").write_text("def f(x, k):\n    return x[:, 0] ** k\n")
    monkeypatch.setattr(sys, "path", [*sys.path, str(tmp_path / "lib")])
    integrands = [{"function": "appended:f", "parameters": {"k": [1, 2.5]}}, "cusp"]
    study = {"methods": ["stratified", "vdc"], "dimensions": 2, "sizes": {"to": 9}, "integrands": integrands}
    results = extgrid.run_study(study | {"figures": {"dpi": 40, "formats": "png"}}, tmp_path / "work")
    errors, rates = tabulate(results.folder / "estimates.nc")
    pd.testing.assert_frame_equal(results.errors, errors, check_exact=True)
    pd.testing.assert_frame_equal(results.rates, rates, check_exact=True)


@pytest.mark.parametrize("name", ["extgrid.run_study", "extgrid.Results", "extgrid.figures.plot"])
def test_help_does_not_spell_out_the_modules_of_types(name):
    assert not re.search(
        r"collections\.abc\.|pandas\.core\.|xarray\.core\.", pydoc.plaintext.document(pydoc.locate(name))
    )
