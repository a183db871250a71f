"""Editing a study computes what is new, keeps what is not, and never serves a stale number."""

import os
import re
import shutil
import subprocess
import sys

import xarray as xr
from studies import EXTGRID, MODEL, PAYOFF, ROOT, SNAKEMAKE, Project, environment


def test_growing_and_shrinking_the_grid(tmp_path):
    project = Project(tmp_path / "edited")
    project.sample()
    first = project.estimates()
    assert project.evaluations() == 5 * (4 + 16)

    own = project.settings["integrands"]
    grid = {"curves": ["peano", "hilbert"], "dimensions": [1, 2], "sizes": [4, 8, 16], "repetitions": 7}
    project.edit(**grid, integrands=["smooth", *own])
    project.run()
    grown = project.estimates()
    assert project.evaluations() == 2 * 2 * 7 * (4 + 8 + 16) - 5 * (4 + 16)
    xr.testing.assert_equal(grown.sel({axis: first[axis].values for axis in first.dims}), first)

    # Neither the history, nor the split into jobs, nor the cores, shows in the numbers.
    fresh = Project(tmp_path / "fresh", **project.settings)
    fresh.tabulate("--cores", "1")
    xr.testing.assert_equal(fresh.estimates(), grown)
    assert (fresh.results / "errors.csv").read_bytes() == (project.results / "errors.csv").read_bytes()

    assert (project.results / "figures" / "constants.png").exists()
    raw = project.raw_files()
    project.edit(
        curves="peano", sizes=[8, 16], repetitions=3, integrands=[own[0] | {"integral": 0.25}], fit={"from": 16}
    )
    project.run()
    shrunk = project.estimates()
    assert (project.evaluations(), project.raw_files()) == (0, raw)
    xr.testing.assert_equal(grown.sel({axis: shrunk[axis].values for axis in shrunk.dims}), shrunk)
    assert set(project.table("rates")["note"]) == {"too few sizes"}
    assert not (project.results / "figures" / "constants.png").exists()


def test_stale_numbers_are_never_served_even_without_snakemakes_records(tmp_path):
    project = Project(tmp_path, integrands=[PAYOFF, "smooth"])

    def rerun():
        shutil.rmtree(tmp_path / ".snakemake", ignore_errors=True)
        project.sample()
        return project.estimates()

    first, raw = rerun(), project.raw_files()
    (tmp_path / "helper.py").write_text("SCALE = 2\n")
    assert " 100 evaluations" in project.run("--dry-run")  # those of `payoff`, and none of `smooth`
    xr.testing.assert_equal(rerun(), first * xr.DataArray([2, 1], dims="integrand"))
    assert raw.items() <= project.raw_files().items()

    project.edit(seed=1)
    assert (rerun() != first).all()

    project.evaluations()
    project.edit(seed=0)
    (tmp_path / "helper.py").write_text("SCALE = 1\n")
    xr.testing.assert_equal(rerun(), first)
    assert project.evaluations() == 0


def test_edits_to_a_clone_recompute_just_what_they_alter(tmp_path):
    clone = tmp_path / "clone"
    for part in ("src", "workflow", "config"):
        shutil.copytree(ROOT / part, clone / part)
    shutil.copy(ROOT / "Snakefile", clone)
    grid = {"methods": ["stratified", "iid"], "integrands": [PAYOFF, "smooth", "ball"], "sizes": [16, 5000]}
    project = Project(tmp_path / "work", **grid)
    project.run()
    project.evaluations()
    first, raw = project.estimates(), project.raw_files()

    def run_after(run, *edits):
        for file, old, new in edits:
            source = clone / "src" / "extgrid" / file
            assert old in source.read_text()
            source.write_text(source.read_text().replace(old, new))
        return run(env=environment(PYTHONPATH=clone / "src", NUMBA_CACHE_DIR=tmp_path / "cache"))

    drawn = (project.results / "figures" / "errors.png").stat().st_mtime_ns
    output = run_after(
        project.run,
        ("sampling/engine.py", "import numpy", "# A comment\nimport numpy"),
        ("kernels/streams.py", "key + (u64(i) + u64(1)) * GOLDEN", "GOLDEN * u64(i) + GOLDEN + key"),
        ("quadrature/integrands/balls.py", "_in_ball", "_within"),
    )
    assert "nothing to sample" in output
    assert (project.evaluations(), project.raw_files()) == (0, raw)
    assert (project.results / "figures" / "errors.png").stat().st_mtime_ns > drawn

    output = run_after(
        project.sample,
        ("quadrature/integrands/balls.py", "RADIUS = 0.37", "RADIUS = 0.39"),
        ("sampling/baselines.py", "fill_uniform(out, keys, start)", "fill_uniform(out, keys, start + (n > 4000))"),
    )
    assert "because the installed code now gives different results: ball, iid\n" in output
    assert project.evaluations() == 5 * 5000
    changed = (project.estimates() != first).any(["dimension", "repetition"]).sel(n=5000)
    assert changed.values.tolist() == [[False, False, True], [True, True, True]]


def test_remarks_and_a_moved_folder_sample_nothing_and_other_edits_say_why(tmp_path):
    project, one, two = Project(tmp_path / "one"), tmp_path / "one", tmp_path / "two"
    project.folder, project.results = tmp_path, tmp_path / "results" / "study"
    project.tabulate(command=[*EXTGRID, "run", "one/study.yaml"])
    raw = project.raw_files()

    (one / "calls.txt").unlink()
    (one / "model.py").write_text(f'"""My model."""\n# With a comment\n\n{MODEL}')
    one.rename(two)
    assert "nothing to sample" in project.tabulate(command=[*SNAKEMAKE, "--configfile", "two/study.yaml"])
    assert project.raw_files() == raw
    assert not (two / "calls.txt").exists()

    def reasons(*arguments):
        output = project.run("--", "--dry-run", *arguments, command=[*EXTGRID, "run", "two/study.yaml"])
        return re.findall(r"Sampling again because (.*)", output)

    assert reasons("--config", "sizes=[4,16,99]") == []
    assert reasons("--config", "seed=3") == ["the seed changed from 0 to 3: payoff"]
    assert reasons("--forceall") == ["Snakemake was told to force a rerun: payoff"]
    (two / "helper.py").write_text("SCALE = 2\n")
    assert reasons() == ["helper.py changed: payoff"]
    shutil.rmtree(project.results / "raw")
    assert reasons() == ["raw files were removed: payoff"]


CACHING = """\
import numba

import helper


@numba.njit(cache=True)
def jitted(x):
    return helper.scale() * x[:, 0]


@numba.vectorize(["f8(f8)"], cache=True)
def vectorized(x):
    return helper.scale() * x


def payoff(x):
    return jitted(x) + vectorized(x[:, 1])
"""


def test_a_users_own_caches_cannot_hide_an_edit(tmp_path):
    project, helper = Project(tmp_path), tmp_path / "helper.py"
    (tmp_path / "model.py").write_text(CACHING)
    helper.write_text("import numba\n\n@numba.njit\ndef scale():\n    return 1.0\n")
    project.sample()
    first, written = project.estimates(), helper.stat()

    # Trying the model by hand leaves machine code and bytecode. The edit keeps the file's size and time.
    by_hand = "import sys; sys.dont_write_bytecode = False; import model, numpy; model.payoff(numpy.ones((2, 2)))"
    subprocess.run([sys.executable, "-c", by_hand], cwd=tmp_path, check=True)
    helper.write_text(helper.read_text().replace("1.0", "1e2"))
    os.utime(helper, ns=(written.st_atime_ns, written.st_mtime_ns))
    project.sample()
    xr.testing.assert_allclose(project.estimates(), 100 * first)


def test_code_that_is_found_through_sys_path_is_followed_and_copied(tmp_path):
    entry = PAYOFF | {"integral": "exact.py:integral"}
    project, library = Project(tmp_path / "study", integrands=entry), tmp_path / "lib"
    library.mkdir()
    extend_path = "import pathlib, sys\nsys.path.insert(0, str(pathlib.Path(__file__).parents[1] / 'lib'))\n"
    (project.folder / "helper.py").write_text(f"{extend_path}from shared import SCALE\n")
    (project.folder / "exact.py").write_text(f"{extend_path}from formulas import integral\n")
    (library / "shared.py").write_text("SCALE = 1\n")
    (library / "formulas.py").write_text("def integral(d):\n    return 0.5**d\n")
    project.tabulate()
    first = project.estimates()

    (library / "shared.py").write_text("SCALE = 2\n")
    assert "because ../lib/shared.py changed: payoff" in project.tabulate()
    xr.testing.assert_equal(project.estimates(), 2 * first)
    assert (project.results / "source" / "lib" / "shared.py").read_text() == "SCALE = 2\n"

    (library / "formulas.py").write_text("def integral(d):\n    return 2 * 0.5**d\n")
    assert "nothing to sample" in project.tabulate()
    assert set(project.table("errors")["integral"]) == {0.5}

    referee, copy = Project(tmp_path / "referee"), shutil.copytree(project.results, tmp_path / "copy")
    shutil.rmtree(library)
    referee.tabulate(command=[*EXTGRID, "run", copy / "study.yaml"])
    assert (referee.results / "errors.csv").read_bytes() == (copy / "errors.csv").read_bytes()
