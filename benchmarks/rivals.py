"""The shifted lattices and Sobol' points: their error beside QMCPy's default lattice, and their time beside SciPy's."""

import itertools

import numpy as np
from scipy.stats import gmean, qmc

import extgrid
from benchmarks.peers import peer
from benchmarks.timing import header, interleave, processor_timer, row
from extgrid.arguments import Floats
from extgrid.quadrature.integrands import INTEGRANDS

METHODS = ("rank1-lattice", "rank1-lattice-tent", "shifted-sobol", "owen-sobol", "halton")
FUNCTIONS = ("keister", "sobol-g", "sum-ueu", "cusp", "genz-oscillatory", "genz-continuous", "genz-discontinuous")
SIZES = 2 ** np.array([8, 10, 12, 14])
SHIFTS = 100
COORDINATES = 2**22  # of a timed design


def errors() -> None:
    """Each cell is the geometric mean over the functions and sizes, and then the worst function's over the sizes."""
    with peer("qmcpy") as ask:
        if ask is None:
            return
        header(
            "MSE ÷ QMCPy's, d", "Shifted", "Worst function", "With the tent", "Worst function", "Single ratios above 2"
        )
        for d in (2, 4, 8, 16, 32, 100, 360):
            unshifted = f"qmcpy.Lattice({d}, randomize=False)({SIZES[-1]}, warn=False)"
            theirs = np.array(ask("import qmcpy", f"{unshifted}.tolist()"))
            ours = extgrid.sample(SIZES[-1], d, method="rank1-lattice", rng=0)
            ratios = _mean_squared_errors(ours) / _mean_squared_errors(theirs)
            summaries = [(gmean(some, axis=None), gmean(some, axis=1).max()) for some in ratios]
            row(d, *itertools.chain(*summaries), f"{(ratios > 2).sum()} of {ratios.size}")


def _mean_squared_errors(lattice: Floats) -> Floats:
    """Return them (without and with the tent, function, size), from fresh shifts of a lattice."""
    d, generator = lattice.shape[1], np.random.default_rng(0)
    integrals = {name: INTEGRANDS[name].integral(d) for name in FUNCTIONS}
    squares = np.zeros((2, len(FUNCTIONS), len(SIZES)))
    for _ in range(SHIFTS):
        shifted = lattice + generator.random(d)
        shifted -= np.floor(shifted)
        for total, points in zip(squares, (shifted, 1 - np.abs(2 * shifted - 1)), strict=True):
            sums = np.cumsum([INTEGRANDS[name](points) - integrals[name] for name in FUNCTIONS], axis=1)
            total += (sums[:, SIZES - 1] / SIZES) ** 2
    return squares / SHIFTS


def times() -> None:
    header("Time ÷ SciPy's Sobol', d", *(f"`{method}`" for method in METHODS))
    for d in (1, 2, 4, 16, 64, 512, 4096):
        n = min(COORDINATES // d, 2**20)
        timers = [processor_timer(extgrid.sample, n, d, method=method, rng=0) for method in METHODS]
        *ours, theirs = interleave(*timers, processor_timer(lambda d, n: qmc.Sobol(d, rng=0).random(n), d, n), rounds=7)
        row(d, *(seconds / theirs for seconds in ours))


def all_parts() -> None:
    times()
    print()
    errors()
