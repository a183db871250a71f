"""Fingerprints see a change in what is computed, and nothing else."""

import os
import subprocess
import sys

import numpy as np
import pytest
from studies import carry_out, plan

from extgrid.catalogue import probes
from extgrid.catalogue.integrands import INTEGRANDS, BuiltIn
from extgrid.catalogue.measures.discrepancy import StarDiscrepancy
from extgrid.catalogue.samplers import SamplerName
from extgrid.quadrature import integrands as library
from extgrid.settings.study import Study
from extgrid.store import digests, validity
from extgrid.store.fingerprints import Prober
from extgrid.store.migration import v1_fingerprints

INEXACT = [name for name, f in library.INTEGRANDS.items() if not f.portable]


def fingerprint(f, d):
    return probes.fingerprint(BuiltIn("f", f).probe(d, with_boundary=False))


@pytest.mark.parametrize("d", [2, 16])
@pytest.mark.parametrize(
    "label", [label for label in v1_fingerprints.known()["samplers"] if label != "hilbert/adaptive"]
)
def test_samplers_answer_the_probes_as_they_always_have(label, d):
    """Users' raw files hold these answers. If this fails, either seeded points or the probes have changed."""
    assert v1_fingerprints.sampler_is_unchanged(Prober(), SamplerName.parse(label), d)


@pytest.mark.parametrize("d", [1, 3, 64])
@pytest.mark.parametrize("name", v1_fingerprints.known()["problems"])
def test_and_so_do_the_integrands(name, d):
    problem = StarDiscrepancy(1) if name == StarDiscrepancy.name else INTEGRANDS[name]
    assert v1_fingerprints.problem_is_unchanged(Prober(), problem, d)


@pytest.mark.parametrize("d", [1, 2, 8, 64])
@pytest.mark.parametrize("name", INTEGRANDS)
def test_a_small_change_in_an_integrand_is_seen(name, d):
    f = library.INTEGRANDS[name]
    same, scaled, shifted = (
        library.Integrand(function, f.integral, portable=f.portable)
        for function in (lambda x: 1.0 * f(x), lambda x: f(x) * (1 + 1e-9), lambda x: f(x + 1e-7))
    )
    assert fingerprint(same, d) == fingerprint(f, d)
    assert fingerprint(scaled, d) != fingerprint(f, d) != fingerprint(shifted, d)


@pytest.mark.parametrize("name", INEXACT)
def test_no_processor_can_tip_a_rounded_answer(name):
    """Each sum is over 500 or more values, whose errors of a few last bits mostly cancel."""
    for d in range(1, 65):
        totals = probes.totals(library.INTEGRANDS[name](probes.scattered_points(d)))
        np.testing.assert_array_equal(probes.rounded(totals * (1 + 2e-15)), probes.rounded(totals * (1 - 2e-15)))


def test_numpys_widest_instructions_make_no_difference():
    code = (
        "from extgrid.catalogue import integrands, probes\n"
        f"print([probes.fingerprint(integrands.INTEGRANDS[name].probe(5, False)) for name in {INEXACT}])"
    )
    optional = " ".join(np._core._multiarray_umath.__cpu_dispatch__)
    plain = subprocess.check_output(
        [sys.executable, "-c", code], env=os.environ | {"NPY_DISABLE_CPU_FEATURES": optional}, text=True
    )
    assert plain.strip() == str([fingerprint(library.INTEGRANDS[name], 5) for name in INEXACT])


def test_an_upgrade_is_probed_once(tmp_path, monkeypatch):
    study, asked, answer = Study(integrands="cusp", dimensions=2, sizes=4, repetitions=2), [], Prober.answer
    carry_out(study, tmp_path)
    monkeypatch.setattr(Prober, "answer", lambda prober, probe: asked.append(probe) or answer(prober, probe))

    def probes_run():
        asked.clear()
        assert plan(study, tmp_path).shards == []
        return bool(asked)

    assert not probes_run()
    monkeypatch.setitem(digests.versions(), "extgrid", "9.9.9")
    assert [probes_run(), probes_run()] == [True, False]
    (memo,) = tmp_path.rglob(validity.CONFIRMED_PROBES)
    memo.write_bytes(memo.read_bytes()[:-9])
    assert [probes_run(), probes_run()] == [True, False]
