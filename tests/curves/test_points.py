import math
from fractions import Fraction

import numpy as np
import pytest
import slow_curves

import extgrid
from extgrid.curves import CURVES

all_curves = pytest.mark.parametrize("name", CURVES)
POSITIONS = [0, 1, Fraction(1, 3), Fraction(5, 7), Fraction(1, 2), 0.1, 1e-300, Fraction(10**200 + 1, 3 * 10**200)]


@all_curves
@pytest.mark.parametrize("d", [1, 2, 3, 4, 7, 16])
def test_points_are_those_of_the_exact_position(name, d):
    expected = [slow_curves.point(name, x, d) for x in POSITIONS]
    np.testing.assert_allclose(extgrid.curve(name, d)(POSITIONS), expected, rtol=0, atol=2**-52)


@all_curves
@pytest.mark.parametrize("d", [3, 16])
def test_floats_are_taken_as_exact(name, d):
    x = [0.0, 1.0, 0.1, 1 / 3, 1 - 2**-53, 1e-30, 5e-324]
    assert (extgrid.curve(name, d)(x) == extgrid.curve(name, d)([Fraction(value) for value in x])).all()


@all_curves
def test_one_dimension_is_the_identity(name):
    x = np.random.default_rng(0).random(100)
    np.testing.assert_allclose(extgrid.curve(name, 1)(x)[:, 0], x, rtol=0, atol=2**-52)


@pytest.mark.parametrize("name", ["hilbert", "hilbert-skilling", "peano", "sierpinski"])
@pytest.mark.parametrize("d", [2, 3, 5, 16])
def test_holder_bound(name, d):
    """Theorem 2.1, with the base in place of 2. Pairs straddle the ends of pieces, where a curve could break."""
    curve, generator = extgrid.curve(name, d), np.random.default_rng(d)
    constant = curve.base * math.sqrt(d + 3)
    if name == "sierpinski":  # two simplices that touch, each within a cube of d! times its volume
        constant = 4 * math.sqrt(d) * math.factorial(d) ** (1 / d)
    for depth in range(1, 8 * d, max(1, d // 3)):
        pieces = curve.pieces(depth)
        ends = [Fraction(1 + int(u * (pieces - 1)), pieces) for u in map(Fraction, generator.random(20))]
        for gap in (Fraction(1, pieces), Fraction(1, pieces * 7 ** (3 * d))):
            distance = np.linalg.norm(curve([x - gap / 2 for x in ends]) - curve([x + gap / 3 for x in ends]), axis=1)
            assert distance.max() <= constant * float(gap * 5 / 6) ** (1 / d)


@pytest.mark.parametrize(("name", "supremum"), [("hilbert", 6), ("peano", 8), ("sierpinski", 4)])
def test_known_locality_in_the_plane(name, supremum):
    n = 3**7 if name == "peano" else 3 * 2**10
    points = extgrid.sample(n, 2, curve=name, method="lattice")
    worst = max(((points[lag:] - points[:-lag]) ** 2).sum(axis=1).max() * n / lag for lag in range(1, n))
    assert 0.9 * supremum < worst <= supremum * (1 + 1e-12)


@all_curves
@pytest.mark.parametrize(("d", "depth"), [(1, 3), (2, 5), (3, 1), (3, 7), (5, 8)])
def test_boxes_fit_their_pieces(name, d, depth):
    curve = extgrid.curve(name, d)
    pieces = curve.pieces(depth)
    low, high = curve.boxes(np.arange(pieces, dtype=np.uint64), depth)
    points = extgrid.sample(8 * pieces, d, curve=name, method="stratified", rng=0).reshape(pieces, 8, d)
    assert ((low[:, None] <= points) & (points <= high[:, None])).all()
    if name != "sierpinski":
        np.testing.assert_allclose((high - low).prod(axis=1), 1 / pieces)


@all_curves
def test_degenerate_input(name):
    curve = extgrid.curve(name, 3)
    assert curve([]).shape == (0, 3)
    assert (curve(0.25) == curve([Fraction(1, 4)])).all()
    for dtype in (np.float16, np.float32, np.longdouble):
        assert (curve(np.array([0.25, 9, 0.75], dtype)[::2]) == curve([0.25, 0.75])).all()


@pytest.mark.parametrize("x", [[-1e-9], [1.0000001], [np.nan], [np.inf], [[0.5]], [Fraction(3, 2)]])
def test_illegal_positions_are_refused(x):
    with pytest.raises(ValueError, match="x must"):
        extgrid.curve("hilbert", 2)(x)


@pytest.mark.parametrize("x", [["0.5"], [0.5j], [None]])
def test_positions_must_be_numbers(x):
    with pytest.raises(TypeError, match="floats or Fractions"):
        extgrid.curve("hilbert", 2)(x)


@pytest.mark.parametrize(
    ("name", "d", "message"),
    [
        ("hilbrt", 2, "Did you mean 'hilbert'"),
        ("hilbert", 0, "1 to 64"),
        ("peano", 65, "1 to 64"),
        ("sierpinski", 17, "1 to 16"),
    ],
)
def test_unknown_curves_are_refused(name, d, message):
    with pytest.raises(ValueError, match=message):
        extgrid.curve(name, d)
