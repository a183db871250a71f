import math

import numpy as np
import pytest
from scipy import stats

import extgrid
from extgrid.quadrature.integrands import INTEGRANDS


def half_width(result):
    return (result.interval[1] - result.interval[0]) / 2


@pytest.mark.slow
@pytest.mark.parametrize(("name", "d", "rtol"), [("cusp", 16, 0.02), ("discontinuous", 8, 0.03), ("ball", 2, 3e-3)])
def test_it_stops_in_time_and_its_interval_still_covers(name, d, rtol):
    f, seeds = INTEGRANDS[name], 150
    results = [extgrid.integrate_adaptive(f, d, 2**22, rtol=rtol, rng=seed) for seed in range(seeds)]
    assert all(result.converged and half_width(result) <= rtol * result.estimate for result in results)
    covered = np.mean([result.interval[0] <= f.integral(d) <= result.interval[1] for result in results])
    assert covered > 0.95 - 3 * math.sqrt(0.95 * 0.05 / seeds)

    def suffices(n):
        widths = [half_width(extgrid.integrate_adaptive(f, d, n, rng=seed)) for seed in range(9)]
        return np.median(widths) <= rtol * f.integral(d)

    hindsight = next(2**k for k in range(8, 22) if suffices(2**k))
    assert np.median([result.evaluations for result in results]) <= 4 * hindsight


def test_every_output_must_meet_it_on_the_integrals_own_scale():
    def f(x):
        return np.stack([x[:, 0], np.sign(x.sum(axis=1) - 50) * 1j], axis=1)

    result = extgrid.integrate_adaptive(f, 2, 2**20, bounds=(0, 50), atol=1, rtol=1e-6, rng=0)
    assert result.converged
    assert (np.abs(half_width(result)) <= 1 + 1e-6 * np.abs(result.estimate)).all()


@pytest.mark.parametrize("n", [1, 100, 800, 5000])
def test_running_out_is_said(n):
    with pytest.warns(extgrid.IntegrationWarning, match="tolerance was not reached"):
        result = extgrid.integrate_adaptive(INTEGRANDS["discontinuous"], 8, n, rtol=1e-6, rng=0)
    assert not result.converged
    assert 0.75 * n <= result.evaluations <= n


def test_it_does_not_stop_for_lack_of_hits():
    def speck(x):
        return (np.abs(x - 0.3) < 0.005).all(axis=1)

    result = extgrid.integrate_adaptive(speck, 2, 2**20, rtol=0.05, rng=0)
    assert result.converged
    assert result.estimate == pytest.approx(1e-4, rel=0.1)


def test_a_rare_event_to_a_tolerance():
    result = extgrid.integrate_adaptive(
        lambda x: x.sum(axis=1) > 10, 4, 2**20, distributions=stats.norm(), rtol=0.02, rng=0
    )
    assert result.converged
    assert result.evaluations < 2**16
    assert result.estimate == pytest.approx(stats.norm.sf(5), rel=0.04)


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"rtol": -1}, ValueError),
        ({"atol": math.nan}, ValueError),
        ({"rtol": 0}, ValueError),
        ({"rtol": "1%"}, TypeError),
    ],
)
def test_bad_tolerances_are_refused(options, error):
    with pytest.raises(error, match=next(iter(options))):
        extgrid.integrate_adaptive(INTEGRANDS["smooth"], 2, 100, **options)
