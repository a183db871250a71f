"""Modules that have moved can still be imported where they were released."""

import importlib
import subprocess
import sys

import pytest

from extgrid.aliases import MOVED, RENAMED
from extgrid.catalogue.samplers import SamplerName
from extgrid.kernels.streams import repetition_keys
from extgrid.quadrature.evaluation import Evaluator

RELEASED = {
    "cli": "main",
    "digits": "expand split join",
    "export": "export",
    "intrinsics": "high_product",
    "jit": "kernel inline cache_folder",
    "jobs": "main stamp sample merge tables figures",
    "launch": "HOME PAPER run init",
    "locks": "exclusive",
    "quadrature.adaptive": "adaptive_estimates",
    "quadrature.adaptive.planning": "plan",
    "quadrature.distributions": "distributed_as Independent Normal",
    "quadrature.domains": "Domain Cube Box Unbounded bounded_by",
    "quadrature.doubts": "IntegrationWarning",
    "quadrature.pilot": "survey MAX_DIMENSION",
    "quadrature.strategies.importance.peaks.climb": "Climbers climb line_search",
    "quadrature.strategies.importance.peaks.frame": "Frame matrix_power",
    "quadrature.strategies.importance.peaks.search": "PeakSearch",
    "quadrature.strategies.importance.peaks.summits": "Summit with_summits_of cost_of_curvature",
    "streams": "key_from repetition_keys Use",
    "study": "StudyError",
    "study.functions": "sources load describe",
    "study.pages": "table rates_page web_page",
    "study.plan": "Plan Planner MAX_NAME",
    "study.reading": "read_study_file",
    "study.reference": "reference",
    "study.run": "Run",
    "study.samplers": "SamplerName STUDY_METHODS ESTIMATORS ADAPTIVE",
    "study.settings": "Study load_study IntegrandEntry Fit Figures Method Powers DISCREPANCY",
    "study.tables": "tabulate Bootstrap",
    "study.theorems": "write check STUDIES",
    "study.theory": "exponent_of error_exponent exact_mse",
    "study.values": "parse_whole",
}


@pytest.mark.parametrize("path", RELEASED)
def test_released_names_are_where_they_were(path):
    module = importlib.import_module(f"extgrid.{path}")
    assert [name for name in RELEASED[path].split() if not hasattr(module, name)] == []


def test_an_old_path_gives_the_same_objects():
    from extgrid.study import settings

    from extgrid import kernels, streams
    from extgrid.settings.study import Study

    assert streams is kernels.streams
    assert settings.Study is Study


def test_retired_functions_still_answer():
    from extgrid.study import theory

    sampler = SamplerName("hilbert", "stratified")
    assert theory.method_base(sampler) == 2
    assert theory.error_exponent(sampler, 2, False, [4]) == -2
    assert theory.discrepancy_exponent(sampler, 2, [4]) == -0.5
    assert theory.discrepancy_bound(sampler, 1, 4) == 2
    assert theory.exact_mse(sampler, 1, "smooth", 2) == pytest.approx(1 / 96)


def test_the_retired_adaptive_functions_still_answer():
    from extgrid.quadrature.adaptive import adaptive_estimates
    from extgrid.quadrature.pilot import survey

    f = Evaluator(lambda x: x.sum(axis=1), 2)
    assert adaptive_estimates(f, 512, repetition_keys(0, 0, 3)).mean.tolist() == pytest.approx([1, 1, 1])
    assert survey(f, 512)[1].is_exact()


def test_an_old_path_can_be_run():
    assert "| `seed` |" in subprocess.check_output([sys.executable, "-m", "extgrid.study.reference"], text=True)


@pytest.mark.parametrize("path", MOVED)
def test_every_old_path_can_be_imported(path):
    assert dir(importlib.import_module(f"extgrid.{path}"))


def test_every_old_name_is_found_under_some_old_path():
    modules = [importlib.import_module(f"extgrid.{path}") for path in MOVED]
    assert [name for name in RENAMED if not any(hasattr(module, name) for module in modules)] == []


def test_a_study_can_still_be_run_piece_by_piece(tmp_path, monkeypatch):
    from extgrid.study.run import Run
    from extgrid.study.settings import Study
    from extgrid.study.storage import write_shard
    from extgrid.study.tables import tabulate

    from extgrid import jobs

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("extgrid.kernels.cache.ignore_other_caches", lambda: None)  # which would outlast the test
    run = Run(Study(integrands="cusp", dimensions=2, sizes=[4, 8], repetitions=3))
    for shard in run.planner.plan().jobs:
        write_shard(run.study, run.raw, shard)
    assert run.planner.plan().jobs == []
    jobs.stamp("stamp.json", run.settings())
    jobs.merge("stamp.json")
    assert tabulate(run.estimates)[0]["n"].tolist() == [4, 8]
