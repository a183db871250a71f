"""The paper's claims, checked against the results of the shipped studies."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from extgrid.analysis.columns import SERIES, read_table
from extgrid.catalogue import theory
from extgrid.files import write_text
from extgrid.report import pages
from extgrid.sampling import sample

# Each file with the name of its study. cluster.yaml repeats these at a size that needs a cluster.
STUDIES = {
    "config.yaml": "paper",
    "curves.yaml": "curves",
    "any-size.yaml": "any-size",
    "discrepancy.yaml": "discrepancy",
    "adaptive.yaml": "adaptive",
    "chains.yaml": "chains",
}

SHORTFALL = 0.2  # the fraction of a claimed improvement in the slope that a series may miss
SIGNIFICANCE_LEVEL = 1e-3
MEAN_RATIO = 0.02  # how far from 1 the mean ratio of measured to exact errors may be
LOW_DIMENSIONS = 4  # in the study of chains, the dimensions up to this one are compared with the higher ones
NORMAL_FROM = 2**10  # the central limit theorem is checked from this n on
COVERAGE_SLACK = 0.01  # how far from 95 % the mean coverage of Student's interval may be

RULES = f"""\
A *combination* is one sampler, dimension, integrand and sample size n. A *series* is the combinations that differ
only in n.

- **Rate.** The slope of each series is fitted by least squares on log-log axes, after dividing out any logarithmic
  factor in the claim. The *improvement* is the amount by which that slope is below −1 for a mean squared error, or
  below 0 for a discrepancy. Every series must reach {1 - SHORTFALL:.0%} of the claimed improvement; the margin allows
  for small n. The table shows the series that reaches the smallest fraction. Errors of zero are left out, as are
  discrepancies for which only lower and upper bounds are known.
- **Bound.** No measured value may exceed the bound. Where a discrepancy is not exact, its upper bound is used.
- **Unbiased, exact.** No combination may differ significantly from its true value, in a z-test at the level
  {SIGNIFICANCE_LEVEL} with Bonferroni's correction for the number of combinations. The mean ratio of the measured to
  the exact MSE must be within {MEAN_RATIO:.0%} of 1.
- **Normal.** For n ≥ {NORMAL_FROM}, no combination's skewness or kurtosis may differ significantly from that of a
  normal distribution, in the same test. The mean coverage of Student's 95% confidence interval from ten repetitions
  must be within {100 * COVERAGE_SLACK:.0f} percentage point of 95%.
- **SQMC.** No rate has been proved for SQMC, so none is claimed. For each curve, the slopes are averaged over
  d ≤ {LOW_DIMENSIONS} and over d > {LOW_DIMENSIONS}. The second mean must lie between the first and −1, and must
  differ significantly from both, in one-sided z-tests at the level {SIGNIFICANCE_LEVEL}.
"""


class Finding(NamedTuple):
    measured: str
    agrees: bool

    def __and__(self, other: "Finding") -> "Finding":
        return Finding(f"{self.measured}; {other.measured}", self.agrees and other.agrees)


def write(results: Path) -> tuple[Path, bool]:
    """Write theorems.md and theorems.csv. Return the first, and whether every claim agrees."""
    tables = {name: read_table(results / name / "errors.csv") for name in STUDIES.values()}
    rows = [(result, claim, found.measured, "yes" if found.agrees else "NO") for result, claim, found in check(tables)]
    frame = pd.DataFrame(rows, columns=["result", "claim", "measured", "agrees"])
    write_text(results / "theorems.csv", frame.to_csv(index=False))
    write_text(results / "theorems.md", f"# The paper's claims\n\n{pages.table(frame, pad=False)}\n{RULES}")
    return results / "theorems.md", all(frame["agrees"] == "yes")


def check(errors: dict[str, pd.DataFrame]) -> Iterator[tuple[str, str, Finding]]:
    """Yield the name, the claim and the finding for each result, from each study's errors.csv."""
    yield "Theorem 2.1", "‖H(x) − H(y)‖ ≤ 2 √(d+3) abs(x − y)^(1/d)", holder()

    for name, claim, methods in (
        ("Theorem 3.1", "One point per stratum: star discrepancy ≤ 4d √(d+3) n^(−1/d)", ["lattice", "midpoint"]),
        ("Theorem 3.2", "Van der Corput, bases 2 and 3: star discrepancy O(n^(−1/d))", ["vdc", "vdc-base3"]),
    ):
        rows = errors["discrepancy"][errors["discrepancy"]["method"].isin(methods)]
        yield name, claim, bound(rows["upper"] / rows["theorem_bound"]) & rate(rows[rows["exact"]], 0, 1)

    both = pd.concat([errors["curves"], errors["any-size"]], ignore_index=True)
    d, jumps, stratified = (
        both["dimension"],
        both["integrand"].isin(["discontinuous", "ball"]),
        both["method"] == "stratified",
    )
    bases = both["curve"].map(lambda curve: 3 if curve == "peano" else 2)
    powers = np.array([theory.exponent_of(n, base) is not None for n, base in zip(both["n"], bases, strict=True)])
    scrambled, continuous = (both["method"] == "scrambled-vdc") & ~powers, both["curve"] != "lebesgue"

    lipschitz = both[stratified & ~jumps & continuous]
    hilbert = lipschitz[lipschitz["curve"] == "hilbert"]
    limit = hilbert.eval("4 * dimension * (dimension + 3) * (1.0 * n) ** (-1 - 2 / dimension)")  # M² = d
    yield "Theorem 4.3", "Stratified, any n: unbiased", unbiased(both[stratified])
    yield (
        "Theorem 4.3",
        "Lipschitz f: MSE ≤ 4M²(d+3) n^(−1−2/d)",
        bound(hilbert["mse"] / limit) & rate(lipschitz, 1, 2),
    )
    yield ("Theorem 4.3", "Discontinuous f: O(n^(−1−1/d))", rate(both[stratified & jumps & continuous & (d > 1)], 1, 1))

    yield "Theorem 4.6", "Scrambled, n not a power of the base: unbiased", unbiased(both[scrambled])
    for claim, chosen, improvement, logarithms in (
        ("Lipschitz f, d ≥ 3: O(n^(−1−2/d))", ~jumps & (d >= 3), 2, 0),
        ("Lipschitz f, d = 2: O(n^−2 log²n)", ~jumps & (d == 2), 2, 2),
        ("Lipschitz f, d = 1: O(n^−2)", ~jumps & (d == 1), 1, 0),
        ("Discontinuous f, d ≥ 2: O(n^(−1−1/d))", jumps & (d >= 2), 1, 0),
        ("Discontinuous f, d = 1: O(n^−2 log²n)", jumps & (d == 1), 1, 2),
    ):
        yield "Theorem 4.6", claim, rate(both[scrambled & continuous & chosen], 1, improvement, logarithms)

    adaptive = errors["adaptive"].query("n >= 1024")
    known = adaptive.query("method == 'boundary-oracle'")
    yield "Theorem 4.7", "Discontinuity at a known boundary: O(n^(−1−2/d))", rate(known, 1, 2)
    yield (
        "Figure 6",
        "The measured MSE matches the exact MSE at d = 2, 3, 8, 16",
        exact(errors["paper"].query("curve == 'hilbert'")),
    )
    yield (
        "Section 6",
        "Peano and Lebesgue curves: the measured MSE matches the exact MSE",
        exact(both[both["curve"].isin(["peano", "lebesgue"])]),
    )
    yield (
        "Section 6",
        "Lebesgue, Lipschitz f: O(n^(−1−2/(d log₂3)))",
        rate(both[~continuous & ~jumps], 1, 2 / np.log2(3)),
    )
    yield (
        "He and Zhu (2019)",
        "Scrambled, n a power of the base: the error is asymptotically normal",
        normal(errors["paper"].query(f"method == 'scrambled-vdc' and n >= {NORMAL_FROM}")),
    )
    found = adaptive.query("method == 'adaptive' and dimension <= 3")
    yield "Beyond the paper", "Discontinuity at an unknown boundary, d = 2, 3: O(n^(−1−2/d))", rate(found, 1, 2)
    yield (
        "Beyond the paper",
        "Measured, not proved: on one filtering problem with d = 1 to 8, SQMC's MSE falls faster than n^−1, "
        "and the improvement shrinks as d grows",
        shrinking_improvement(errors["chains"].query("method == 'sqmc'")),
    )


def rate(rows: pd.DataFrame, floor: int, improvement: float, logarithms: int = 0) -> Finding:
    """Check the claim O(n^(−floor − improvement/d) log(n)^logarithms) on every series.

    `floor` is 1 for a mean squared error, and 0 for a discrepancy.
    """
    column, fits = "mse" if floor else "discrepancy", []
    for (curve, method, d, integrand), series in rows[rows[column] != 0].groupby(SERIES):
        x = np.log(series["n"])
        slope = np.polyfit(x, np.log(series[column]) - logarithms * np.log(x), 1)[0] if len(series) > 2 else np.nan
        what = f"{curve}/{method}, {f'{integrand}, ' if floor else ''}d = {d}"
        fits.append(
            (
                np.nan_to_num((-slope - floor) * d / improvement),
                f"{slope:.2f}, against {-floor - improvement / d:.2f} claimed ({what})",
            )
        )
    fraction, worst = min(fits, default=(0, "no series"))
    return Finding(f"the worst of {len(fits)} slopes is {worst}", bool(fraction >= 1 - SHORTFALL))


def shrinking_improvement(rows: pd.DataFrame) -> Finding:
    """Check on every curve that slopes are shallower in high dimensions than in low ones, and yet below −1."""
    lows, highs, scores = [], [], []
    for _, on_curve in rows.groupby("curve"):
        is_low = on_curve["dimension"] <= LOW_DIMENSIONS
        (low, low_error), (high, high_error) = _mean_slope(on_curve[is_low]), _mean_slope(on_curve[~is_low])
        lows.append(low)
        highs.append(high)
        scores += [(high - low) / np.hypot(low_error, high_error), (-1 - high) / high_error]
    if not scores:
        return Finding("no series", False)
    smallest, needed = np.min(scores), -ndtri(SIGNIFICANCE_LEVEL)
    return Finding(
        f"on {len(lows)} curves the mean slope is {min(lows):.2f} to {max(lows):.2f} for d ≤ {LOW_DIMENSIONS}, and "
        f"{min(highs):.2f} to {max(highs):.2f} for d > {LOW_DIMENSIONS}; the smallest difference is {smallest:.1f} "
        f"standard errors ({needed:.1f} needed)",
        bool(smallest >= needed),
    )


def bound(ratios: pd.Series) -> Finding:
    return Finding(f"at most {ratios.max():.2g} times the bound", bool(ratios.max() <= 1))


def unbiased(rows: pd.DataFrame) -> Finding:
    rows = rows[rows["mse"] > 0]
    return _z_test(rows["bias"] / np.sqrt(rows["mse"] / rows["repetitions"]))


def exact(rows: pd.DataFrame) -> Finding:
    """Compare measured with exact errors on a log scale, where their bootstrap intervals are nearly symmetric."""
    rows = rows[(rows["exact_mse"] > 0) & (rows["mse_high"] > rows["mse_low"])]
    ratios, errors = rows["mse"] / rows["exact_mse"], _log_errors(rows)
    mean = Finding(f"the mean ratio is {ratios.mean():.3f}", bool(abs(ratios.mean() - 1) <= MEAN_RATIO))
    return mean & _z_test(np.log(ratios) / errors)


def normal(rows: pd.DataFrame) -> Finding:
    """Check that the errors have normal skewness and kurtosis, and that Student's interval has 95 % coverage."""
    if rows.empty or rows[["skewness", "excess_kurtosis", "coverage"]].isna().any(axis=None):
        return Finding("the skewness, kurtosis or coverage is missing for some combinations", False)
    count, coverage = rows["repetitions"].astype(float), rows["coverage"].mean()
    skewness_scores = rows["skewness"] / np.sqrt(6 * (count - 2) / ((count + 1) * (count + 3)))
    scores = pd.concat([skewness_scores, kurtosis_scores(rows["excess_kurtosis"], count)])
    covers = Finding(f"the mean coverage is {coverage:.1%}", bool(abs(coverage - 0.95) <= COVERAGE_SLACK))
    return _z_test(scores, "skewnesses and kurtoses") & covers


def kurtosis_scores(excess: pd.Series, count: pd.Series) -> pd.Series:
    """Return the z-scores of `scipy.stats.kurtosistest`, which needs the samples themselves.

    The kurtosis of `count` normal values has a long upper tail, which Anscombe and Glynn's (1983) cube root removes.
    """
    variance = 24 * count * (count - 2) * (count - 3) / ((count + 1) ** 2 * (count + 3) * (count + 5))
    standardised = (excess + 6 / (count + 1)) / np.sqrt(variance)
    skewness = 6 * (count**2 - 5 * count + 2) / ((count + 7) * (count + 9))
    skewness *= np.sqrt(6 * (count + 3) * (count + 5) / (count * (count - 2) * (count - 3)))
    freedom = 6 + 8 / skewness * (2 / skewness + np.sqrt(1 + 4 / skewness**2))
    root = np.cbrt((1 - 2 / freedom) / (1 + standardised * np.sqrt(2 / (freedom - 4))))
    return (1 - 2 / (9 * freedom) - root) / np.sqrt(2 / (9 * freedom))


def holder() -> Finding:
    """Check the curve's Hölder bound on all pairs of the positions i/n, in the paper's dimensions."""
    n, ratios = 1500, []
    for d in (2, 3, 8, 16):
        points = sample(n, d, method="lattice")
        for lag in range(1, n):
            distance = np.linalg.norm(points[lag:] - points[:-lag], axis=1).max()
            ratios.append(distance / (2 * np.sqrt(d + 3) * (lag / n) ** (1 / d)))
    return bound(pd.Series(ratios))


def _mean_slope(rows: pd.DataFrame) -> tuple[float, float]:
    """Return the mean slope over the dimensions, and its standard error, assuming that the rows are independent."""
    if rows.empty:
        return np.nan, np.nan
    x, d = np.log(rows["n"]), rows["dimension"]
    centred = x - x.groupby(d).transform("mean")
    weights = centred / (centred**2).groupby(d).transform("sum") / d.nunique()  # of least squares
    return float(weights @ np.log(rows["mse"])), float(np.linalg.norm(weights * _log_errors(rows)))


def _log_errors(rows: pd.DataFrame) -> pd.Series:
    """Return the standard errors of log(MSE), from the 95 % confidence intervals."""
    return np.log(rows["mse_high"] / rows["mse_low"]) / (2 * 1.96)


def _z_test(scores: pd.Series, noun: str = "combinations") -> Finding:
    """Test that all the z-scores could be standard normal, with Bonferroni's correction for their number."""
    limit, worst = -ndtri(SIGNIFICANCE_LEVEL / 2 / max(len(scores), 1)), scores.abs().max()
    return Finding(
        f"{len(scores)} {noun} are within {worst:.1f} standard errors ({limit:.1f} allowed)", bool(worst <= limit)
    )
