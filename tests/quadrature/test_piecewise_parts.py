"""The steps of the piecewise strategy, each against a slow and obvious version or an exact answer."""

import numpy as np
import pytest
from numpy.polynomial import legendre
from scipy import stats

import extgrid
from extgrid.kernels.streams import repetition_keys
from extgrid.quadrature.averages import averages
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.integrands import INTEGRANDS
from extgrid.quadrature.pilot_sample import PilotSample
from extgrid.quadrature.strategies.breakpoints import PRECISION, find_breakpoints
from extgrid.quadrature.strategies.piecewise.box_strata import allocate
from extgrid.quadrature.strategies.piecewise.fitting import fit_mesh
from extgrid.quadrature.strategies.piecewise.jump_fit import fit_jumps
from extgrid.quadrature.strategies.piecewise.kink_fit import fit_kinks
from extgrid.quadrature.strategies.piecewise.polynomials import BASE_LEVEL, level, level_sizes
from extgrid.quadrature.strategies.piecewise.samples import Samples
from extgrid.quadrature.strategies.piecewise.surfaces import Surfaces
from extgrid.quadrature.strategies.piecewise.tuning import PiecewiseTuning
from extgrid.quadrature.strategies.rqmc import RqmcTuning, replicate_deviation
from extgrid.sampling import BASELINES

TUNING = PiecewiseTuning()


def slow_basis(exponents, t):
    degree = exponents.max()
    values = legendre.legvander(2 * t - 1, degree) * np.sqrt(2 * np.arange(degree + 1) + 1)
    return np.prod([values[:, axis, exponents[:, axis]] for axis in range(t.shape[1])], axis=0)


@pytest.mark.parametrize(("d", "number"), [(1, 0), (1, 8), (2, 1), (2, 6), (3, 0), (3, 4), (4, 1), (5, 1), (5, 2)])
def test_polynomials_are_evaluated_and_recovered(d, number):
    terms, rng = level(d, number), np.random.default_rng(d)
    size = len(terms.nodes)
    coefficients, t = rng.standard_normal((3, size)), rng.random((400, d))
    box = np.repeat([2, 0, 1, 0], [1, 290, 2, 107])  # runs that are shorter and longer than the kernel's lanes
    assert size == level_sizes(d)[number]
    expected = (slow_basis(terms.exponents, t) * coefficients[box]).sum(axis=1)
    np.testing.assert_allclose(terms.evaluate(coefficients.ravel(), box * size, t), expected, atol=1e-10)
    values = coefficients @ slow_basis(terms.exponents, terms.nodes).T
    np.testing.assert_allclose(terms.interpolate(values), coefficients, atol=1e-9)


def test_the_fit_pays_for_each_point_once():
    f = Evaluator(lambda x: x @ [1, 10], 2)
    samples, nodes = Samples(f, PilotSample.draw(f, 16 * 8), 200), np.random.default_rng(0).integers(0, 9, (500, 2)) / 8
    values = np.concatenate([samples.look_up(part) for part in np.split(nodes, 5)])
    np.testing.assert_allclose(samples.centre + samples.scale * values, nodes @ [1, 10], atol=1e-12)
    assert f.evaluations == 8 + len(np.unique(nodes, axis=0))


@pytest.mark.parametrize("name", ["weighted-ball", "genz-discontinuous"])
def test_the_leaves_tile_the_cube_and_points_find_all_that_they_touch(name):
    f = Evaluator(INTEGRANDS[name], 3)
    mesh = fit_mesh(f, PilotSample.draw(f, 2**14), 2**14, 5000, TUNING)
    leaves, points = mesh.g.leaves, mesh.samples.points[::7].copy()
    boxes = mesh.g.boxes[leaves]
    assert boxes.volume.sum() == pytest.approx(1, abs=1e-14)
    point, leaf = np.nonzero(((boxes.low <= points[:, None]) & (points[:, None] <= boxes.high)).all(axis=2))
    start = np.arange(len(points)), np.zeros(len(points), int)
    assert sorted(mesh.g.descend(points, *start).T.tolist()) == np.column_stack([point, leaves[leaf]]).tolist()

    x, own = points[point], boxes[leaf]
    on_grid = ((x == own.low) | (x == own.high) | ((x == own.middle) & (own.level >= BASE_LEVEL)[:, None])).all(axis=1)
    expected = np.column_stack([point, leaves[leaf]])[~on_grid]
    assert sorted(mesh.g.descend(points, *start, except_grid=True).T.tolist()) == expected.tolist()


@pytest.mark.parametrize(
    ("f", "expected", "tolerance"),
    [
        (lambda x: np.exp(x.sum(axis=1)) * (x[:, 1] > 0.123), [[], [0.123], []], PRECISION),
        (lambda x: np.floor(3 * x[:, 0]) + x[:, 2], [[1 / 3, 2 / 3], [], []], PRECISION),
        (lambda x: np.exp(-np.abs(x - [0.2, 0.7, 0.99]).sum(axis=1)), [[0.2], [0.7], [0.99]], 1e-11),
        (INTEGRANDS["ball"], [[], [], []], 0),
        (INTEGRANDS["cusp"], [[], [], []], 0),
        (INTEGRANDS["genz-gaussian"], [[], [], []], 0),
        (lambda x: x[:, 0] ** -0.5, [[], [], []], 0),
    ],
)
def test_breakpoints_are_found_only_along_the_axes(f, expected, tolerance):
    evaluator = Evaluator(f, 3)
    samples = Samples(evaluator, PilotSample.draw(evaluator, 16 * 256), 0)
    found = find_breakpoints(evaluator, samples.points, samples.values, 5000 // 14, 5000).places
    assert evaluator.evaluations <= 256 + 5000
    for places, truth in zip(found, expected, strict=True):
        assert places.tolist() == pytest.approx(truth, abs=tolerance, rel=0)


def some_surfaces():
    """Arbitrary quadrics, which on some lines have no root in the box, or none at all."""
    rng = np.random.default_rng(3)
    quadric, step_form = (form + form.transpose(0, 2, 1) for form in rng.standard_normal((2, 6, 4, 4)))
    return Surfaces(
        np.arange(6) % 3, rng.random((6, 3)), quadric, step_form, np.ones(6), 10 ** rng.uniform(-3, -0.5, 6)
    )


def test_a_step_is_the_gain_above_a_rising_root():
    surfaces, t = some_surfaces(), np.random.default_rng(0).random((600, 3))
    surface = np.arange(600) % 6
    steps, distances = surfaces.step(surface, t)

    def form(forms, points):
        z = np.column_stack([points - surfaces.origin[surface], np.ones(600)])
        return np.einsum("pj,pjk,pk->p", z, forms[surface], z)

    np.testing.assert_allclose(steps, (distances > 0) * form(surfaces.step_form, t), atol=1e-12)
    along = np.eye(3)[surfaces.axis[surface]]
    roots = t - distances[:, None] * along
    below, above = form(surfaces.quadric, roots - 1e-7 * along), form(surfaces.quadric, roots + 1e-7 * along)
    in_box = ((roots > 0) & (roots < 1)).all(axis=1)
    assert in_box.sum() > 20
    assert ((below < 0) & (above > 0))[in_box].all()


def test_concentrating_points_and_the_mean_of_a_step_are_unbiased():
    surfaces, count = some_surfaces(), 50_000
    surface, t = np.repeat(np.arange(6), count), np.random.default_rng(1).random((6 * count, 3))
    moved, weights = surfaces.concentrate(surface, t)
    cubes = (weights * (moved**2).prod(axis=1)).reshape(6, -1)
    assert (np.abs(cubes.mean(axis=1) - 1 / 27) < 4.5 * stats.sem(cubes, axis=1)).all()
    steps = surfaces.step(surface, t)[0].reshape(6, -1)
    means = surfaces.mean_steps(0, np.array([2**14, 2**15] * 3)).mean(axis=1)  # far more accurate than `steps`
    assert (np.abs(steps.mean(axis=1) - means) <= 4.5 * stats.sem(steps, axis=1) + 1e-5).all()


@pytest.mark.parametrize("d", [2, 3, 4])
def test_a_fitted_surface_follows_a_sphere_and_finds_its_jump(d):
    def f(t):
        return t[:, -1] + (((t + 0.6) ** 2).sum(axis=1) < 1.3 * d) * (5 + t[:, 0])

    nodes, t = level(d, BASE_LEVEL).nodes, np.random.default_rng(0).random((4000, d))
    jumps, surfaces, smooth_part = fit_jumps(f(nodes)[None], lambda _, points: f(points), d, TUNING)
    g = level(d, BASE_LEVEL).evaluate(level(d, BASE_LEVEL).interpolate(smooth_part)[0], np.zeros(4000, int), t)
    steps, distances = surfaces.step(np.zeros(4000, int), t)
    assert jumps[0]
    assert surfaces.location_error[0] < 0.03
    assert np.abs(f(t) - g - steps)[np.abs(distances) > 3 * surfaces.location_error[0]].max() < 0.01


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("d", [2, 3, 4])
def test_a_fitted_hinge_takes_the_kink_out(d, sign):
    nodes = level(d, BASE_LEVEL).nodes
    kinked = (nodes**2).sum(axis=1) + sign * np.abs((nodes - 0.45) @ np.linspace(1, -0.6, d))
    _, smooth_part, _ = fit_kinks(kinked[None], d, TUNING)
    beyond_quadratic = level(d, BASE_LEVEL).exponents.sum(axis=1) > 2
    before, after = level(d, BASE_LEVEL).interpolate(np.stack([kinked, smooth_part[0]]))[:, beyond_quadratic]
    assert np.linalg.norm(after) < np.linalg.norm(before) / 100


def test_allocation_is_proportional_above_the_least():
    assert allocate(np.array([0, 1, 30, 60.0]), np.array([0, 9, 2, 2.0]), 100).tolist() == [1, 9, 30, 60]
    assert allocate(np.zeros(2), np.array([10, 30.0]), 80).tolist() == [20, 60]
    assert allocate(np.ones(3), np.array([1, 101, 301.0]), 7).tolist() == [1, 2, 4]


@pytest.mark.parametrize(("name", "d"), [("smooth", 1), ("ball", 2), ("ball", 4), ("discontinuous", 8)])
def test_one_replicate_predicts_the_variance_of_a_longer_one(name, d):
    """Each of the two quantiles behind the prediction is good to about 15 %, and the measurement to 8 %."""
    f = Evaluator(INTEGRANDS[name], d)
    measured = averages(f, BASELINES["owen-sobol"](d), [2048], repetition_keys(0, 0, 300)).var()
    predicted = replicate_deviation(f(extgrid.sample(1024, d, method="owen-sobol", rng=0)), 2048, RqmcTuning()) ** 2
    assert 1 / 3 < predicted / measured < 3
