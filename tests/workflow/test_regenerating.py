"""Editing a study computes what is new, keeps what is not, and never serves a stale number."""

import shutil

import xarray as xr
from studies import ROOT, Project, environment


def test_growing_and_shrinking_the_grid(tmp_path):
    project = Project(tmp_path / "edited")
    project.run()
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
    fresh.run("--cores", "1")
    xr.testing.assert_equal(fresh.estimates(), grown)
    assert (fresh.results / "errors.csv").read_bytes() == (project.results / "errors.csv").read_bytes()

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
    project = Project(tmp_path, integrands=["model.py:payoff", "smooth"])

    def rerun():
        shutil.rmtree(tmp_path / ".snakemake", ignore_errors=True)
        project.run()
        return project.estimates()

    first, built_in = (
        rerun(),
        {file: time for file, time in project.raw_files().items() if "smooth" in str(file.relative_to(tmp_path))},
    )
    assert len(built_in) == 1
    (tmp_path / "helper.py").write_text("SCALE = 2\n")
    xr.testing.assert_equal(rerun(), first * xr.DataArray([2, 1], dims="integrand"))
    assert built_in.items() <= project.raw_files().items()

    project.edit(seed=1)
    assert (rerun() != first).all()

    project.evaluations()
    project.edit(seed=0)
    (tmp_path / "helper.py").write_text("SCALE = 1\n")
    xr.testing.assert_equal(rerun(), first)
    assert project.evaluations() == 0


def test_changed_code_recomputes_what_it_touches(tmp_path):
    clone = tmp_path / "clone"
    for part in ("src", "workflow", "config"):
        shutil.copytree(ROOT / part, clone / part)
    shutil.copy(ROOT / "Snakefile", clone)
    shutil.copy(ROOT / "environment.yml", clone)
    project = Project(tmp_path / "work", curves=["hilbert", "lebesgue"])

    def evaluations_after_editing(file):
        with (clone / "src" / "extgrid" / file).open("a") as source:
            source.write("# edited\n")
        project.run(env=environment(PYTHONPATH=clone / "src", NUMBA_CACHE_DIR=tmp_path / "cache"))
        return project.evaluations(), (project.results / "figures" / "errors.png").stat().st_mtime_ns

    everything, drawn = evaluations_after_editing("cli.py")
    nothing, redrawn = evaluations_after_editing("figures/style.py")
    assert (everything, nothing) == (200, 0)
    assert redrawn > drawn
    assert evaluations_after_editing("curves/lebesgue.py")[0] == 100
