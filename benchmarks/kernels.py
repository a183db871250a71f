"""The library's kernels beside their peers, on one thread at n = 2^20. Times are in nanoseconds a point."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from scipy.stats import qmc

import extgrid
from benchmarks.peers import peer
from benchmarks.timing import Timer, header, interleave, row, timer
from extgrid.curves import CURVES

N = 2**20
NANOSECONDS = 1e9 / N


def sobol(d: int) -> Timer:
    return timer(lambda: qmc.Sobol(d, rng=0).random(N))


def sample() -> None:
    header("d", "`sample`", "Sobol'", "`Generator.random`", "÷ Sobol'", "÷ random")
    for d in range(2, 17):
        plain = timer(np.random.default_rng(0).random, (N, d))
        times = ours, theirs, random = interleave(timer(extgrid.sample, N, d, rng=0), sobol(d), plain)
        row(d, *(t * NANOSECONDS for t in times), ours / theirs, ours / random)


def other_curves() -> None:
    dimensions = (2, 3, 5, 8, 16)
    header("Time ÷ Sobol'", *(f"d = {d}" for d in dimensions))
    for curve in CURVES:
        for method, n in (("scrambled-vdc", N), ("stratified", N + 1)):
            if (curve, method) != ("hilbert", "scrambled-vdc"):
                ratios = []
                for d in dimensions[:2] if curve == "sierpinski" else dimensions:
                    ours = timer(extgrid.sample, n, d, curve=curve, method=method, rng=0)
                    ratios.append(float(np.divide(*interleave(ours, sobol(d), rounds=7))))
                blanks = [""] * (len(dimensions) - len(ratios))
                row(f"{curve}, {method}", *ratios, *blanks)


def unscrambled() -> None:
    header("d", "`vdc`", "Unscrambled Sobol'", "Ratio")
    for d in (2, 3, 8):
        plain_sobol = timer(lambda d: qmc.Sobol(d, scramble=False).random(N), d)
        ours, theirs = interleave(timer(extgrid.sample, N, d, method="vdc"), plain_sobol)
        row(d, ours * NANOSECONDS, theirs * NANOSECONDS, ours / theirs)


def single_points() -> None:
    draws = 2000

    def draw(engine: qmc.QMCEngine) -> None:
        for _ in range(draws):
            engine.random(1)

    header("`random(1)`, d", "`CurveEngine`", "Sobol'", "Ratio")
    for d in (2, 3, 8, 64):
        ours, theirs = interleave(timer(draw, extgrid.CurveEngine(d, rng=0)), timer(draw, qmc.Sobol(d, rng=0)))
        row(d, f"{ours * 1e9 / draws:.0f}", f"{theirs * 1e9 / draws:.0f}", ours / theirs)


def decode_and_encode() -> None:
    """Each side encodes what its own decode returned: int64 rows here, uint32 columns there."""
    with peer("hilbertsfc") as ask:
        if ask is None:
            return
        header("Work", "extgrid", "hilbertsfc", "Ratio")
        for d, order in ((2, 32), (3, 21)):
            curve = extgrid.curve("hilbert", d)
            indices = np.random.default_rng(0).integers(2 ** (d * order), size=N, dtype=np.uint64)
            ask(
                f"from hilbertsfc import hilbert_decode_{d}d as decode, hilbert_encode_{d}d as encode",
                f"indices = np.random.default_rng(0).integers(2**{d * order}, size={N}, dtype=np.uint64)",
                f"cells = decode(indices, nbits={order})",
                "None",
            )
            for name, data, source in (
                ("decode", indices, "indices"),
                ("encode", curve.decode(indices, order), "*cells"),
            ):
                call = partial(ask, f"seconds(lambda: {name}({source}, nbits={order}))")
                ours, theirs = interleave(timer(getattr(curve, name), data, order), call, rounds=31)
                row(f"`{name}`, d = {d}", ours * NANOSECONDS, theirs * NANOSECONDS, ours / theirs)


def argsort() -> None:
    with peer("particles") as ask:
        if ask is None:
            return
        header("Normal points, d", "`argsort`", "`hilbert_sort`", "Times faster")
        for d in (2, 3, 8, 16):
            points = np.random.default_rng(0).standard_normal((N, d))
            ask(
                "from particles.hilbert import hilbert_sort",
                f"x = np.random.default_rng(0).standard_normal({(N, d)})",
                "None",
            )
            call = partial(ask, "seconds(lambda: hilbert_sort(x))")
            ours, theirs = interleave(timer(extgrid.argsort, points), call, rounds=5)
            row(d, f"{ours * NANOSECONDS:.0f}", f"{theirs * NANOSECONDS:.0f}", theirs / ours)


def workers() -> None:
    """Beside each gain is that of two separate Generators on two threads: what the machine itself allows."""

    def two_generators(d: int) -> None:
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(lambda seed: np.random.default_rng(seed).random((2**22, d)), (0, 1)))

    header("n = 2^23, d", "`sample`, one thread ÷ two", "`Generator.random`, the same")
    for d in (2, 3, 8, 16):
        ours = [timer(extgrid.sample, 2**23, d, rng=0, workers=k) for k in (1, 2)]
        plain = [timer(np.random.default_rng(0).random, (2**23, d)), timer(two_generators, d)]
        one, two, plain_one, plain_two = interleave(*ours, *plain, rounds=9)
        row(d, one / two, plain_one / plain_two)
