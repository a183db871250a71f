"""How far the exact star discrepancy reaches, and how near its bounds come."""

import numpy as np

import extgrid
from benchmarks.scaling import peak_megabytes
from benchmarks.timing import header, interleave, row, timer


def all_parts() -> None:
    from scipy.stats import qmc

    header("Sobol' points", "Exact", "Seconds", "÷ SciPy's L2-star", "Peak MB")
    for n, d in ((2**14, 2), (2**15, 2), (2**10, 3), (2**11, 3), (2**9, 4), (2**7, 7), (2**5, 16), (2**10, 8)):
        points = extgrid.sample(n, d, method="sobol", rng=0)
        ours, theirs = interleave(
            timer(extgrid.star_discrepancy, points), timer(qmc.discrepancy, points, method="L2-star"), rounds=1
        )
        peak = peak_megabytes(f"import extgrid as e; e.star_discrepancy(e.sample({n}, {d}, method='sobol', rng=0))")
        result = extgrid.star_discrepancy(points)
        row(
            f"n = {n}, d = {d}",
            "yes" if result.exact else f"{result.lower:.3f} to {result.upper:.3f}",
            ours,
            f"{ours / theirs:.1f}",
            peak,
        )

    print()
    header(
        "30 designs, work = 10^7",
        "Bounds only",
        "Lower = true value",
        "Lower ÷ true, smallest",
        "Upper ÷ true, largest",
    )
    for n, d in ((2**13, 2), (2**10, 3), (2**8, 5), (2**7, 7), (2**6, 12)):
        designs = [
            extgrid.sample(n, d, method=method, rng=seed)
            for method in ("scrambled-vdc", "sobol", "iid")
            for seed in range(10)
        ]
        pairs = [(extgrid.star_discrepancy(x, work=10**7), extgrid.star_discrepancy(x, work=2**36)) for x in designs]
        ratios = np.array(
            [(low.lower / true.lower, low.upper / true.lower) for low, true in pairs if true.exact and not low.exact]
        )
        row(
            f"n = {n}, d = {d}",
            len(ratios),
            int((ratios[:, 0] > 1 - 1e-9).sum()),
            ratios[:, 0].min(),
            ratios[:, 1].max(),
        )
