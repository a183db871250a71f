"""Each method, integrand and measure is described by its record alone."""

import ast
import textwrap

import numpy as np
import pytest
from studies import ROOT, Project, environment

from extgrid.catalogue.integrands import INTEGRANDS
from extgrid.catalogue.measures import MEASURES
from extgrid.catalogue.methods import METHODS, Baseline, Look
from extgrid.catalogue.samplers import SamplerName
from extgrid.sampling.baselines import Independent

PLUGIN = """
import numpy as np

from extgrid.catalogue.integrands import INTEGRANDS, BuiltIn
from extgrid.catalogue.methods import METHODS, Baseline
from extgrid.quadrature.integrands import Integrand
from extgrid.sampling.baselines import Independent


class Antithetic(Independent):
    extensible = False

    def refusal(self, n):
        return None if n == 1 or n % 2 == 0 else "n must be even"

    def fill(self, out, start, n, keys):
        super().fill(out, start, n, keys)
        out[:, 1::2] = MIRROR - out[:, :-1:2]


MIRROR = 1.0
METHODS.register(Baseline("antithetic", Antithetic, error_rate=-1.0))
INTEGRANDS.register(BuiltIn("first-square", Integrand(lambda x: x[:, 0] ** 2, lambda d: 1 / 3)))
"""


@pytest.mark.slow
def test_a_method_and_an_integrand_from_outside_run_through_the_whole_workflow(tmp_path):
    plugin = tmp_path / "site" / "sitecustomize.py"  # which every process of the run imports
    plugin.parent.mkdir()
    plugin.write_text(textwrap.dedent(PLUGIN))
    outside = {"env": environment(PYTHONPATH=plugin.parent, PYTHONDONTWRITEBYTECODE=1)}
    repetitions = 2000
    project = Project(
        tmp_path / "work", methods=["antithetic", "stratified"], integrands="first-square", repetitions=repetitions
    )
    project.run(**outside)

    # A pair's mean is 1/4 + (x − 1/2)², whose variance is 1/180.
    errors = project.table("errors").query("method == 'antithetic'")
    np.testing.assert_allclose(errors["mse"], 1 / 180 / (errors["n"] / 2), rtol=4 * np.sqrt(2 / repetitions))
    assert project.table("rates").set_index("method").loc["antithetic", "theory"] == -1
    assert (project.results / "figures" / "errors.png").exists()

    before = project.estimates()
    plugin.write_text(plugin.read_text().replace("MIRROR = 1.0", "MIRROR = 0.999"))
    assert "now gives different results: antithetic\n" in project.sample(**outside)
    assert (project.estimates() != before).all(["dimension", "integrand", "n", "repetition"]).values.tolist() == [
        False,
        True,
    ]


@pytest.mark.parametrize("name", ["iid", "Capital", "a/b", "a~b", "vdc-base3", "x" * 31])
def test_a_name_that_is_taken_or_unfit_for_a_path_is_refused(name):
    with pytest.raises(ValueError, match=repr(name)):
        METHODS.register(Baseline(name, Independent))


def test_nothing_above_the_catalogue_compares_a_name():
    names = {*METHODS, *INTEGRANDS, *MEASURES}
    layers = ["commands", "runner", "report", "figures", "analysis", "planning", "store", "settings"]
    files = [file for layer in layers for file in (ROOT / "src" / "extgrid" / layer).rglob("*.py")]
    # The theorem table states claims about particular methods, and the illustrations show particular ones.
    for file in (file for file in files if file.name not in ("theorems.py", "illustrations.py")):
        comparisons = [node for node in ast.walk(ast.parse(file.read_bytes())) if isinstance(node, ast.Compare)]
        constants = {node.value for test in comparisons for node in ast.walk(test) if isinstance(node, ast.Constant)}
        assert not constants & names, file


@pytest.mark.parametrize(
    ("label", "d", "jumps", "sizes", "exponent"),
    [
        ("hilbert/scrambled-vdc", 1, False, [4, 8], -3),
        ("hilbert/scrambled-vdc", 1, False, [4, 9], -2),
        ("peano/stratified", 4, True, [5], -1.25),
        ("lebesgue/stratified", 2, False, [4, 8], -2),
        ("lebesgue/stratified", 2, False, [9], -1 - 1 / np.log2(3)),
        ("hilbert/boundary-oracle", 2, True, [9], -2),
        ("hilbert/lattice", 4, False, [9], -0.5),
        ("sobol", 2, False, [8], None),
    ],
)
def test_the_theorems_exponents(label, d, jumps, sizes, exponent):
    sampler = SamplerName.parse(label)
    assert sampler.record.error_exponent(sampler, d, jumps, sizes) == pytest.approx(exponent)


def test_a_record_for_version_0_2_keeps_its_meaning():
    class Older(Baseline):
        own = True
        look = Look(joined=False)

    record = Older("older", Independent).drawn(1, "s")
    assert (record.is_user_code, record.look.joined, record.look.marker) == (True, False, "s")
    assert not METHODS["iid"].is_user_code
