"""Suspect results are flagged, and sound ones are not."""

import numpy as np
import pytest
from studies import compute

from extgrid.analysis.tables import tabulate
from extgrid.catalogue.measures import flag_reasons

CODE = """\
import numpy as np

def square(x): return x[:, 0] ** 2
def singular(x): return x[:, 0] ** -0.7
def step(x): return x[:, 0] < 0.5000001
def cubic(x): return (x[:, 0] - 0.5) ** 3
def needle(x): return x[:, 0] < 1e-12
def squeezed(n, d, rng): return 0.97 * (np.arange(n)[:, None] + rng.random((n, d))) / n
"""


@pytest.fixture
def flags(tmp_path):
    def flags(function, integral=None, **settings):
        grid = {"methods": ["stratified", "iid"], "dimensions": 1, "sizes": {"from": 4, "to": 10}, "repetitions": 50}
        entry = {"function": f"code.py:{function}", "integral": integral}
        rates = tabulate(compute(tmp_path, **grid | settings, integrands=entry, folder=str(tmp_path)))[1]
        return dict(zip(rates["method"], rates["flag"], strict=True))

    (tmp_path / "code.py").write_text(CODE)
    return flags


def test_a_wrong_integral_taints_every_sampler(flags):
    assert set(flags("square", "1/3").values()) == {""}
    assert set(flags("square", 0.3333).values()) == {flag_reasons.CONTRADICTED}
    assert flags("square", 0.3, methods="midpoint") == {"midpoint": flag_reasons.CONTRADICTED}
    assert flags("square", "1/3", methods="lattice") == {"lattice": ""}


def test_a_biased_sampler_disagrees(flags):
    methods = ["stratified", {"points": "code.py:squeezed"}]
    assert flags("square", methods=methods) == {"stratified": "", "squeezed": flag_reasons.DISAGREES}


@pytest.mark.parametrize("seed", range(5))
def test_a_singularity_is_not_blamed_on_its_integral(flags, seed):
    found = flags("singular", "1/0.3", methods=["stratified", "owen-sobol", "iid"], repetitions=200, seed=seed)
    assert set(found.values()) == {flag_reasons.FEW_CARRY}


def test_rounding_and_features_that_no_point_met(flags):
    assert flags("cubic", 0, methods=["midpoint", "iid"], sizes=[10, 100, 1000]) == {
        "midpoint": flag_reasons.ROUNDING,
        "iid": "",
    }
    assert flags("step", 0.5000001) == {"stratified": flag_reasons.ALL_ALIKE, "iid": ""}
    assert set(flags("needle", 1e-12).values()) == {flag_reasons.NO_HIT}


@pytest.mark.parametrize("count", [5, 10, 20, 100, 1000])
def test_one_outlier_is_seen_and_normal_errors_pass(count):
    """At a rate of 1e-4, more than three false alarms in 2000 have a chance of 6e-5."""
    errors = np.random.default_rng(count).standard_normal((2000, count))
    assert sum(map(flag_reasons.few_carry, errors)) <= 3
    assert flag_reasons.few_carry(np.append(errors[0, 1:], 1000))
