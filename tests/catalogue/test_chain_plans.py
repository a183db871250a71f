"""When a study of chains samples again, and what it asks for."""

import os
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from chain_studies import MODELS, NOISE, short, study_in
from studies import carry_out, plan

from extgrid.chains import models, schemes
from extgrid.planning.costs import CostModel
from extgrid.store import digests

BUILT_IN = [short("linear-gaussian"), short("geometric-asian", keyed=True), short("positive-walk")]
ANSWERS = """
from extgrid.settings.study import Study
from extgrid.store.fingerprints import Prober

study, prober = Study(measure="chains", methods=["sqmc", "mc"], models=%s, dimensions=5, sizes=1000), Prober()
probes = [prober.of_sampler(sampler, 5, 1000, integrates=True) for sampler in study.samplers]
probes += [prober.of_problem(model, 5, with_boundary=False) for model in study.problems.values()]
print(*map(prober.answer, probes))
"""
PINNED = "ef9d5c4769a2 2f6f926ddc85 26d3ab169d7b b2f1b533867d cb4c1b4838e2"


@pytest.mark.slow
def test_probes_are_answered_as_they_always_were_even_with_the_plainest_instructions(capsys):
    """Users' raw files hold these answers."""
    exec(ANSWERS % BUILT_IN, {})
    plain = {
        "NPY_DISABLE_CPU_FEATURES": " ".join(np._core._multiarray_umath.__cpu_dispatch__),
        "OPENBLAS_CORETYPE": "Nehalem",
    }
    elsewhere = subprocess.check_output([sys.executable, "-c", ANSWERS % BUILT_IN], env=os.environ | plain, text=True)
    assert capsys.readouterr().out.strip() == elsewhere.strip() == PINNED


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("chains")
    carry_out(study_in(folder, models=[*BUILT_IN, NOISE], sizes=50), folder)
    return folder


def nudged(function):
    return lambda *arguments: function(*arguments) * (1 + 1e-8)


@pytest.mark.parametrize(
    ("owner", "name", "change", "touched"),
    [
        (schemes, "invert", lambda same: lambda *arguments: same(*arguments), set()),
        (schemes, "invert", lambda old: lambda weights, offsets: old(weights, 1 - offsets), {"mc"}),
        (schemes, "nested_shuffle", lambda _: lambda n, key: np.arange(n), {"hilbert/sqmc"}),
        (schemes, "argsort", lambda old: lambda points, curve: old(points, curve="peano"), {"hilbert/sqmc"}),
        (models.LinearGaussian, "_observe", nudged, {"linear-gaussian"}),
        (models.LinearGaussian, "_log_predictive_density", nudged, {"linear-gaussian"}),
        (models.GeometricAsian, "value", nudged, {"geometric-asian"}),
        (models.GeometricAsian, "_projected_sum", nudged, {"geometric-asian"}),
        (models.PositiveWalk, "move", nudged, {"positive-walk"}),
    ],
)
def test_an_upgrade_samples_only_what_it_computes_differently(finished, monkeypatch, owner, name, change, touched):
    monkeypatch.setitem(digests.versions(), "extgrid", f"{name} {touched}")
    monkeypatch.setattr(owner, name, change(getattr(owner, name)))
    made = plan(study_in(finished, models=[*BUILT_IN, NOISE], sizes=50), finished)
    assert {reason.concerns for reason in made.reasons} == touched
    assert bool(made.shards) == bool(touched)


@pytest.mark.parametrize(
    ("source", "changes", "reasons"),
    [
        (f"# A comment\n{MODELS}", {"exact": 3}, []),
        (MODELS.replace("seen=1.5", "seen=1.6"), {}, ["chains.py changed"]),
        (MODELS, {"estimate": "mean"}, ["estimate changed"]),
    ],
    ids=["comment", "code", "estimate"],
)
def test_a_users_model_is_tracked(finished, source, changes, reasons):
    made = plan(study_in(finished, source, models=[*BUILT_IN, NOISE | changes], sizes=50), finished)
    assert made.reasons == [(reason, "noise") for reason in reasons]
    assert len(made.shards) == 2 * len(reasons)


def test_the_calibration_finds_a_models_steps_and_widths(tmp_path):
    study = study_in(tmp_path, models=NOISE | {"parameters": {"steps": 700}}, dimensions=3)
    plan(study, tmp_path, timed=True)
    cost = study.problems["noise"].cost(3)
    assert (cost.steps, cost.width, cost.sorted_width) == (700, 3, 3)


@pytest.mark.parametrize(("name", "d"), [("geometric-asian", 1), ("linear-gaussian", 8)])
def test_the_memory_asked_for_holds_the_particles(tmp_path, name, d):
    def megabytes(n):
        study = study_in(tmp_path, models=short(name), dimensions=d, sizes=n, repetitions=1)
        return max(map(CostModel(study).megabytes, plan(study, tmp_path).shards))

    model, n = models.MODELS[name](d=d, steps=4), 2**16
    model.simulate(n, rng=0)
    tracemalloc.start()
    model.simulate(n, rng=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6 * (megabytes(100 * n) - megabytes(1)) / 100 < 3 * peak
