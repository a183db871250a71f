"""A researcher's own samplers and models, through the real workflow. The tests share one run, and copy it to edit."""

import json
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from studies import EXTGRID, Project

ODD = ['=1+1 <b>"é"</b> {x} $(touch reached) \\', "two\nlines,\r\ta\u00a0tab", "90"]

MODELS = """\
import json, math, time, warnings
from pathlib import Path

import numpy as np

SHIFT = float(Path("shift.txt").read_text())  # from the working folder


def note(*what):
    with Path(__file__).with_name("seen.txt").open("a") as seen:
        print(json.dumps(what), file=seen)


def power(x, k, scale):
    note("power", k, len(x))
    return scale * (x**k).prod(axis=1)


def exact_power(d, k, scale):
    return scale * (2 ** (k + 1) / (k + 1)) ** d


def moments(x):
    assert x.shape == (2,)
    return x[0] + SHIFT, x[1] ** 2


def labelled(x, tag, n):
    note("labelled", tag, n)
    warnings.warn("mind the tag")
    return x[:, 0] ** 2


def busy(x):
    if not hasattr(busy, "is_warm"):
        busy.is_warm = spin(0.5)
    spin(1e-4 * len(x))
    return x[:, 0]


def spin(seconds):
    start = time.process_time()
    while time.process_time() < start + seconds:
        pass
"""
POINTS = """\
import numpy as np


def korobov(n, d, rng, a):
    return (np.arange(n)[:, None] * a ** np.arange(d) % n / n + rng.random(d)) % 1


def centres(n, d, rng):
    return np.tile((np.arange(n)[:, None] + 0.5) / n, d)
"""
POWER = {
    "name": "power",
    "function": "models.py:power",
    "parameters": {"k": [1, 2], "scale": 3},
    "bounds": [0, 2],
    "integral": "models.py:exact_power",
    "depends": ["shift.txt", "large.bin"],
}
STUDY = {
    "methods": [
        "stratified",
        {"name": "my halton", "engine": "scipy.stats.qmc:Halton", "extensible": True},
        {"points": "lab/points.py:korobov", "options": {"a": 5}},
        {"name": "iid", "points": "lab/points.py:centres", "random": False},
    ],
    "dimensions": [1, 3],
    "integrands": [
        POWER,
        {
            "function": "models.py:moments",
            "dimensions": 2,
            "distributions": ["expon(scale=2)", "norm(0, 3)"],
            "outputs": ["first", "second"],
            "vectorized": False,
            "integral": [2.5, "3^2"],
        },
        {"function": "models.py:labelled", "parameters": {"tag": ODD, "n": [7]}, "dimensions": 1, "integral": 0.3},
        {"function": "models.py:busy", "dimensions": 1},
    ],
    "sizes": [16, 64],
    "repetitions": 30,
}


def seen(project):
    file = project.folder / "seen.txt"
    calls = [json.loads(line) for line in file.read_text().splitlines()] if file.exists() else []
    file.unlink(missing_ok=True)
    return calls


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("own") / "my work", **STUDY)
    (project.folder / "lab").mkdir()
    for name, text in {"models.py": MODELS, "lab/points.py": POINTS, "shift.txt": "0.5"}.items():
        (project.folder / name).write_text(text)
    (project.folder / "large.bin").write_bytes(bytes(6 * 2**20))
    project.output = project.run()
    project.seen = seen(project)
    return project


@pytest.fixture
def project(finished, tmp_path):
    return Project(shutil.copytree(finished.folder, tmp_path / "copy"), **finished.settings)


pytestmark = pytest.mark.xdist_group("own problems")


def test_estimates_have_their_five_dimensions_and_the_parameters_as_coordinates(finished):
    estimates = finished.estimates()
    assert estimates.dims == ("sampler", "dimension", "integrand", "n", "repetition")
    assert estimates["sampler"].values.tolist() == ["hilbert/stratified", "my halton", "korobov", "iid"]
    assert estimates["integrand"].values.tolist()[:4] == ["power(k=1)", "power(k=2)", "moments.first", "moments.second"]
    np.testing.assert_equal(estimates["k"].values[:3], [1, 2, np.nan])
    assert estimates["tag"].values.tolist()[4:7] == ODD
    assert estimates["parameter_n"].values[4] == 7
    present = estimates.notnull().any(["sampler", "n", "repetition"])
    assert present.sel(integrand=["power(k=2)", "moments.first", "busy"]).values.T.tolist() == [
        [True, False, True],
        [False, True, False],
        [True, False, False],
    ]
    assert estimates.sel(dimension=1, integrand="busy", n=16).count("repetition").values.tolist() == [30, 30, 30, 1]


def test_bounds_distributions_outputs_and_integrals_agree(finished):
    errors = finished.table("errors").query("method != 'iid' and integrand.str.match('power|moments')")
    assert len(errors) == 3 * (2 * 2 + 2) * 2
    assert (errors["bias"].abs() < 4.5 * errors["standard_error"]).all()  # 36 cells of Student's t with 29 degrees
    stated = errors.groupby(["integrand", "dimension"])["integral"].first()
    assert stated.tolist() == pytest.approx([2.5, 9, 6, 24, 8, 3 * (8 / 3) ** 3])
    assert errors["curve"].isna().tolist() == (errors["method"] != "stratified").tolist()


def test_a_parameter_is_data_and_never_a_formula(finished):
    assert {(tag, n) for kind, tag, n in finished.seen if kind == "labelled"} == {(tag, 7) for tag in ODD}
    assert not list(finished.folder.rglob("reached"))
    for name in ("errors", "rates", "timings"):
        tags = pd.read_csv(finished.results / f"{name}.csv", dtype={"tag": str})["tag"].dropna()
        assert set(tags) == {f"'{ODD[0]}", *ODD[1:]}


def test_a_wrong_integral_is_flagged_and_a_warning_shown_once(finished):
    flags = finished.table("rates").set_index("integrand")["flag"].fillna("")
    assert flags.str.contains("contradict").tolist() == flags.index.str.startswith("labelled").tolist()
    assert "contradict the stated integral" in finished.output
    assert finished.output.count("mind the tag") == 1


def test_timings_are_of_one_repetition_without_start_up(finished):
    """`busy` counts its own processor time, so this does not depend on the machine's speed."""
    timings = finished.table("timings")
    assert list(timings)[:6] == ["curve", "method", "dimension", "integrand", "n", "seconds"]
    assert len(timings) == len(finished.table("errors"))
    busy = timings.query("integrand == 'busy' and n == 64 and method in ['stratified', 'korobov']")
    assert (busy["seconds"] / 64e-4).between(0.9, 2).all()  # the half second would make it 3.6
    assert (finished.results / "figures" / "time.png").exists()


def test_one_more_value_samples_only_that_value_and_an_edit_only_its_sampler(finished, project):
    project.edit(integrands=[POWER | {"parameters": {"k": [3, 2, 1], "scale": 3}}, *STUDY["integrands"][1:3]])
    assert "Sampling again" not in project.sample()
    assert {call[1] for call in seen(project)} == {3}
    kept = {"integrand": ["power(k=1)", "power(k=2)", "moments.second"]}
    np.testing.assert_equal(project.estimates().sel(kept).values, finished.estimates().sel(kept).values)

    def reasons():
        return re.findall(r"Sampling again because (.*)", project.run("--dry-run"))

    (project.folder / "lab" / "points.py").write_text(POINTS.replace("% 1", "% 1.0"))
    assert reasons() == ["lab/points.py changed: korobov, iid"]
    (project.folder / "lab" / "points.py").write_text(f"# A remark\n{POINTS}")
    project.edit(
        methods=[STUDY["methods"][0], STUDY["methods"][2] | {"options": {"a": 7}}],
        integrands=[POWER | {"parameters": {"k": [1], "scale": 4}}, STUDY["integrands"][1] | {"distributions": "norm"}],
    )
    assert set(reasons()) == {
        "parameters changed: power",
        "distributions changed: moments.first",
        "its options changed: korobov",
    }


def test_a_referee_needs_only_the_results_folder(finished, tmp_path):
    copy = shutil.copytree(finished.results, tmp_path / "for the referee", ignore=shutil.ignore_patterns("raw"))
    assert not (copy / "source" / "large.bin").exists()
    assert str(finished.folder.parent) not in (copy / "study.yaml").read_text(encoding="utf-8")
    referee, command = Project(tmp_path / "elsewhere"), [*EXTGRID, "run", copy / "study.yaml"]
    assert "check it against" in referee.run(command=command, succeeds=False)

    shutil.copy(finished.folder / "large.bin", copy / "source")
    subprocess.run(["sha256sum", "--check", "--quiet", "source.sha256"], cwd=copy, check=True)
    referee.tabulate("--cores", "1", command=command)
    assert (referee.results / "errors.csv").read_bytes() == (copy / "errors.csv").read_bytes()
    assert yaml.safe_load((referee.results / "study.yaml").read_bytes()) == yaml.safe_load(
        (copy / "study.yaml").read_bytes()
    )


def test_own_samplers_have_a_discrepancy_and_show_their_faults(tmp_path):
    project = Project(tmp_path, measure="discrepancy", integrands=[], dimensions=1, sizes=[4, 10], repetitions=2)
    (tmp_path / "points.py").write_text(POINTS)
    centres = {"points": "points.py:centres", "random": False}
    project.edit(methods=[centres, {"engine": "scipy.stats.qmc:LatinHypercube", "options": {"scramble": False}}])
    project.tabulate()
    np.testing.assert_allclose(project.table("errors")["discrepancy"], [1 / 8, 1 / 20] * 2)

    (tmp_path / "points.py").write_text(POINTS.replace("0.5", "1.5"))
    output = project.run(succeeds=False)
    for text in (
        "the sampler centres failed for integrand =",
        "dimension = 1, n = 4",
        "points.py, line 8",
        "unit cube",
    ):
        assert text in output
    xr.testing.assert_equal(project.estimates().count(), xr.DataArray(6))  # the earlier results stand
