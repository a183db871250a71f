import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from slow_curves import BASES, DECODERS

import extgrid

# These tests compile many kernels, which only one process can do at a time. As a group they start early, on one worker.
pytestmark = pytest.mark.xdist_group("grids")

grid_curves = pytest.mark.parametrize("name", DECODERS)
CONTINUOUS = ["hilbert", "hilbert-skilling", "peano"]
# Each side of the lookup tables' reach, and of 64 bits for an index and for a coordinate.
SHAPES = [(1, 1), (1, 64), (1, 70), (2, 1), (2, 7), (2, 32), (2, 33), (2, 64), (2, 65), (2, 130), (3, 21), (3, 22)]
SHAPES += [(4, 16), (5, 12), (6, 10), (7, 9), (8, 8), (16, 31), (31, 3), (32, 2), (33, 5), (63, 3), (64, 1), (64, 4)]


def some_indices(name, d, order, count=12):
    cells = BASES[name] ** (order * d)
    generator = random.Random(d * 1000 + order)
    return [0, 1, cells - 1, *(generator.randrange(cells) for _ in range(count))]


@grid_curves
@pytest.mark.parametrize(("d", "order"), SHAPES)
def test_decode_matches_the_literal_algorithm_and_encode_undoes_it(name, d, order):
    curve, indices = extgrid.curve(name, d), some_indices(name, d, order)
    cells = curve.decode(indices, order)
    assert cells.tolist() == [DECODERS[name](index, d, order) for index in indices]
    back = curve.encode(cells, order)
    assert back.tolist() == indices
    assert back.dtype == (np.uint64 if BASES[name] ** (order * d) <= 2**64 else object)


@grid_curves
@pytest.mark.parametrize(("d", "order"), [(1, 5), (2, 4), (3, 3), (4, 2), (5, 2), (9, 1)])
def test_every_cell_is_visited_once(name, d, order):
    curve = extgrid.curve(name, d)
    cells = curve.decode(np.arange(curve.base ** (order * d)), order)
    assert len(np.unique(cells, axis=0)) == len(cells)
    assert (cells.min(), cells.max()) == (0, curve.base**order - 1)
    if name in CONTINUOUS:
        assert (np.abs(np.diff(cells, axis=0)).sum(axis=1) == 1).all()


@pytest.mark.parametrize("name", CONTINUOUS)
@given(d=st.integers(7, 64), order=st.integers(1, 80), data=st.data())
def test_neighbours_share_a_face_far_beyond_64_bits(name, d, order, data):
    curve = extgrid.curve(name, d)
    # An index that ends in many zeros begins a large cell: the hard case.
    zeros = data.draw(st.integers(0, order * d - 1))
    index = data.draw(st.integers(1, curve.base ** (order * d - zeros) - 1)) * curve.base**zeros
    before, after = curve.decode([index - 1, index], order).tolist()
    assert sum(abs(a - b) for a, b in zip(before, after, strict=True)) == 1


@grid_curves
@pytest.mark.parametrize(("d", "order"), SHAPES)
def test_cells_nest(name, d, order):
    curve, fine = extgrid.curve(name, d), some_indices(name, d, order + 1)
    coarse = [index // curve.base**d for index in fine]
    assert (curve.decode(fine, order + 1) // curve.base).tolist() == curve.decode(coarse, order).tolist()


@grid_curves
def test_long_input_crosses_blocks(name):
    curve = extgrid.curve(name, 9)
    indices = np.random.default_rng(1).integers(2**36, size=40_000)
    cells = curve.decode(indices, 4)
    assert cells[-1].tolist() == DECODERS[name](int(indices[-1]), 9, 4)
    assert (curve.encode(cells, 4) == indices).all()


@grid_curves
@pytest.mark.parametrize("dtype", [np.int8, np.uint16, ">i4", np.int64, np.uint64, np.float32, object])
def test_any_dtype_and_stride(name, dtype):
    curve = extgrid.curve(name, 2)
    indices = np.arange(60).astype(dtype)[::-3]
    indices.flags.writeable = False
    cells = curve.decode(indices, 3)
    assert cells.tolist() == [DECODERS[name](int(index), 2, 3) for index in indices]
    assert curve.encode(np.asfortranarray(cells.astype(dtype)), 3).tolist() == indices.tolist()


@grid_curves
@pytest.mark.parametrize("d", [1, 3, 20])
def test_nothing_and_order_zero(name, d):
    curve = extgrid.curve(name, d)
    for order in (2, 70):
        assert curve.decode([], order).shape == (0, d)
        assert curve.encode([], order).shape == (0,)
    assert curve.decode([0], 0).tolist() == [[0] * d]
    assert curve.encode([[0] * d], 0).tolist() == [0]


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda curve: curve.decode([16], 2), ValueError, r"indices\[0\] is 16"),
        (lambda curve: curve.decode(np.array([-1]), 32), ValueError, "is -1"),
        (lambda curve: curve.decode(np.array([-1], np.int8), 32), ValueError, "is -1"),
        (lambda curve: curve.decode([2**64], 32), ValueError, r"2\^64"),
        (lambda curve: curve.decode([1.5], 2), ValueError, "integers"),
        (lambda curve: curve.decode([float("nan")], 2), ValueError, "integers"),
        (lambda curve: curve.decode(["1"], 2), TypeError, "integers"),
        (lambda curve: curve.decode([[1]], 2), ValueError, "flat"),
        (lambda curve: curve.decode([1], -1), ValueError, "order"),
        (lambda curve: curve.decode([1], 2.0), TypeError, "order"),
        (lambda curve: curve.encode([[0, 4]], 2), ValueError, r"cells\[0, 1\] is 4"),
        (lambda curve: curve.encode(np.array([[0, 4]]), 2), ValueError, r"cells\[0, 1\] is 4"),
        (lambda curve: curve.encode(np.array([[-1, 0]]), 32), ValueError, "is -1"),
        (lambda curve: curve.encode([[0, 1, 2]], 2), ValueError, "shape"),
        (lambda curve: curve.encode([[0, 1], [2]], 2), ValueError, "length"),
    ],
)
def test_illegal_input_is_refused(call, error, message):
    with pytest.raises(error, match=message):
        call(extgrid.curve("hilbert", 2))
