import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import special

import extgrid
from extgrid.kernels.streams import repetition_keys
from extgrid.quadrature.averages import averages
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.exact import Boxes, cusp_integral
from extgrid.quadrature.integrands import INTEGRANDS
from extgrid.sampling import make_sampler

PAPER = ["smooth", "cusp", "discontinuous"]


@pytest.mark.parametrize("name", INTEGRANDS)
@pytest.mark.parametrize("d", [1, 2, 5])
def test_integrals(name, d):
    f = INTEGRANDS[name]
    result = extgrid.integrate(f, d, 10_001, method="stratified", repetitions=32, rng=d)
    assert abs(result.estimate - f.integral(d)) < 4.5 * result.standard_error


@pytest.mark.parametrize("name", INTEGRANDS)
@pytest.mark.parametrize("d", [1, 2, 7])
def test_variances(name, d):
    f = INTEGRANDS[name]
    exact = f.integral(d)
    squares = extgrid.integrate(lambda x: (f(x) - exact) ** 2, d, 2**13, method="owen-sobol", repetitions=32, rng=d)
    assert abs(squares.estimate - f.variance(d)) <= 4.5 * squares.standard_error


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in INTEGRANDS if "ball" not in name and name != "genz-corner-peak"])
def test_integrals_and_variances_in_the_highest_dimension(name):
    """The integrands that are left out here have nearly all their mass where no point falls."""
    f, n = INTEGRANDS[name], 1000
    errors = f(np.random.default_rng(0).random((n, f.max_dimension))) - f.integral(f.max_dimension)
    squares = (errors / math.sqrt(f.variance(f.max_dimension))) ** 2
    assert abs(errors.mean()) <= 4.5 * math.sqrt(f.variance(f.max_dimension) / n)
    assert abs(squares.mean() - 1) <= 4.5 * squares.std() / math.sqrt(n)


@pytest.mark.parametrize("d", [1, 9, 25, 100, 512])
def test_keisters_integral_is_a_hypergeometric_function(d):
    expected = math.pi ** (d / 2) * special.hyp1f1(d / 2, 0.5, -0.25)
    assert INTEGRANDS["keister"].integral(d) == pytest.approx(expected, rel=1e-11)
    assert np.isfinite(INTEGRANDS["keister"](np.array([[0.0] * d, [1.0] * d]))).all()


def test_values_known_in_closed_form():
    assert (cusp_integral(2), cusp_integral(3)) == (Fraction(1, 6), Fraction(13, 64))
    assert INTEGRANDS["cusp"].exact_mse(Boxes(2, 1)) == Fraction(1, 18)
    # The diagonal halves m of the m² squares.
    assert INTEGRANDS["discontinuous"].exact_mse(Boxes(2, 2**16)) == Fraction(2**16, 4 * 2**64)
    assert INTEGRANDS["smooth"].exact_mse(Boxes.of_curve(3, 2, 4)) == (Fraction(1, 16) + Fraction(2, 4)) / 12 / 16
    assert float(cusp_integral(64)) == pytest.approx(math.sqrt(64 / 12 / (2 * math.pi)), rel=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("name", PAPER)
@pytest.mark.parametrize(
    ("curve", "d", "k"),
    [
        ("hilbert", 1, 3),
        ("hilbert", 2, 7),
        ("hilbert", 5, 8),
        ("hilbert", 33, 4),
        ("hilbert-skilling", 3, 5),
        ("lebesgue", 3, 7),
        ("peano", 1, 2),
        ("peano", 2, 3),
        ("peano", 7, 4),
    ],
)
@pytest.mark.parametrize("method", ["stratified", "scrambled-vdc"])
def test_the_sampler_has_the_exact_mse(name, curve, d, k, method):
    f, base, repetitions = INTEGRANDS[name], extgrid.curve(curve, d).base, 20_000
    sampler = make_sampler(base**k, d, curve, method, None)
    errors = averages(Evaluator(f, d), sampler, [base**k], repetition_keys(k, 0, repetitions))[0] - f.integral(d)
    exact = float(f.exact_mse(Boxes.of_curve(d, base, k)))
    assert abs(errors.mean()) <= 4.5 * math.sqrt(exact / repetitions)
    assert abs(np.mean(errors**2) - exact) <= 4.5 * np.std(errors**2) / math.sqrt(repetitions) + 1e-12 * exact


@pytest.mark.parametrize("name", [name for name, f in INTEGRANDS.items() if f.jumps_in])
@pytest.mark.parametrize("d", [1, 2, 3])
def test_boundary_tests_agree_with_the_functions(name, d):
    f, generator = INTEGRANDS[name], np.random.default_rng(d)
    low = 0.8 * generator.random((400, d))
    inside = np.vstack([extgrid.sample(3000, d, rng=0), list(np.ndindex(*[2] * d))])
    nonzero = f((low[:, None] + 0.2 * inside).reshape(-1, d)).reshape(400, -1) != 0
    seen, said = nonzero.any(axis=1) & ~nonzero.all(axis=1), f.meets_boundary(low, low + 0.2)
    assert said[seen].all()
    assert (said & ~seen).sum() <= 0.02 * seen.sum()  # slivers that the points miss
