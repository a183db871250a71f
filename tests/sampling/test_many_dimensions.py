"""Beyond the curves' 64 dimensions."""

import math

import numpy as np
import pytest
from scipy import stats
from studies import compute

import extgrid
from extgrid.analysis.tables import tabulate
from extgrid.errors import StudyError
from extgrid.kernels.streams import repetition_keys
from extgrid.sampling import BASELINES
from extgrid.sampling.halton import primes
from extgrid.settings.loading import load_study

LEVEL = 1e-5


@pytest.mark.parametrize("method", ["iid", "sobol", "owen-sobol", "halton", "latin-hypercube"])
def test_the_highest_dimension(method):
    points = extgrid.sample(256, 4096, method=method, rng=1)
    assert 0 < points.min() < points.max() < 1
    assert stats.kstest(points[:, -256:].diagonal(), "uniform").pvalue > LEVEL
    with pytest.raises(ValueError, match="from 1 to 4096, not 4097"):
        extgrid.sample(1, 4097, method=method)


@pytest.mark.parametrize("method", ["owen-sobol", "halton"])
def test_more_axes_leave_the_first_as_they_are(method):
    many, few = (extgrid.sample(1000, d, method=method, rng=1) for d in (1000, 64))
    assert (many[:, :64] == few).all()


def test_integrate_calls_f_on_small_blocks():
    def f(x):
        assert x.size <= 2**18
        return x.sum(axis=1)

    result = extgrid.integrate(f, 4096, 256, method="owen-sobol", rng=1)
    assert abs(result.estimate - 2048) < 4 * math.sqrt(4096 / (12 * 256**3) / 8)


@pytest.mark.slow
def test_haltons_later_axes_are_stratified():
    assert (len(primes()), primes()[64]) == (4096, 313)
    points = BASELINES["halton"](66).stretch(313 * 317, 2 * 313 * 317, 2**32, 5, 1)[:, 64:]
    assert len(np.unique((points * [313, 317]).astype(int), axis=0)) == len(points)
    assert len(np.unique((points[: 313**2, 0] * 313**2).astype(int))) == 313**2


@pytest.mark.slow
def test_haltons_later_axes_have_the_law_of_nested_uniform_scrambling():
    """Fewer points than the base fall in cells that are drawn without replacement, so their mean is nearly normal."""
    n, base, repetitions = 100, 313, 1500
    means = next(BASELINES["halton"](65).blocks(n, repetition_keys(0, 0, repetitions)))[..., 64].mean(axis=1)
    variance = ((1 - base**-2) * (base - n) / (base - 1) + base**-2) / 12 / n
    scores = (means - 0.5) / math.sqrt(variance)
    assert np.mean(scores**2) == pytest.approx(1, abs=4 * math.sqrt(2 / repetitions))
    assert stats.kstest(scores, "norm").pvalue > LEVEL


def test_a_curves_refusal_names_the_method_to_use():
    for call in (lambda: extgrid.sample(4, 65), lambda: extgrid.integrate(np.sum, 65, 4, method="stratified")):
        with pytest.raises(ValueError, match="from 1 to 64, not 65; use the method 'owen-sobol'"):
            call()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("dimensions: 65\nintegrands: cusp", "not 65; use the method 'owen-sobol'"),
        ("dimensions: 65\nintegrands: ball\nmethods: iid", "ball, in dimension 65: it supports at most 64"),
        ("dimensions: 4097\nintegrands: cusp\nmethods: iid", "4096"),
        ("dimensions: 257\nintegrands: {function: own.py:f, statistics: {sensitivity: true}}", "limited to 256 inputs"),
    ],
)
def test_a_study_that_cannot_work_is_refused(tmp_path, keys, message):
    (tmp_path / "own.py").write_text("def f(x):\n    return x[:, 0]\n")
    (tmp_path / "study.yaml").write_text(f"sizes: 4\n{keys}")
    with pytest.raises(StudyError, match=message):
        load_study([tmp_path / "study.yaml"])


@pytest.mark.slow
def test_a_study_has_its_exact_errors(tmp_path):
    repetitions, grid = 300, {"integrands": ["smooth", "cusp"], "dimensions": 1000, "sizes": [1, 8]}
    errors = tabulate(compute(tmp_path, methods=["iid", "owen-sobol"], repetitions=repetitions, **grid))[0]
    known = errors.dropna(subset="exact_mse")
    assert len(known) == 6
    # The squared errors of the cusp at n = 1 vary most, with a relative variance of 4.4.
    np.testing.assert_allclose(known["mse"], known["exact_mse"], rtol=4 * math.sqrt(4.4 / repetitions))
