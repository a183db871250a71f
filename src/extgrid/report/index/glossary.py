"""What each column means. A measure that brings a column of its own explains it here."""

from extgrid.report.answers import FEWEST_REPETITIONS

MEANINGS = {
    # What a row is about
    "curve": "The space-filling curve. Empty for a sampler that uses none.",
    "method": "How the points are chosen. A base that is not the curve's own is added, as in vdc-base3.",
    "dimension": "The number d of coordinates of a point.",
    "integrand": "The function, with its output and the values of any swept parameters.",
    "n": "The number of points in one repetition. For a method that adapts, the most evaluations that it may make.",
    "repetitions": "The number of independent repetitions. A deterministic method has one.",
    "quantity": "What was measured: mse, the mean squared error; variance, where no integral is known; or discrepancy.",
    "flag": "Why the row should not be taken at face value. The top of the page says what to do about it.",
    # errors.csv
    "mean": "The mean of the repetitions.",
    "standard_error": "The standard error of that mean, from the spread of the repetitions. It cannot show a bias.",
    "integral": "The exact value, as the study states it or as it is known for a built-in integrand.",
    "bias": "The mean minus the integral. For an unbiased sampler this is only noise.",
    "mse": "The mean squared error of one repetition, or its variance where no integral is known.",
    "mse_low": "The lower end of the 95 % bootstrap interval for mse, which is too narrow with few repetitions.",
    "mse_high": "The upper end of that interval for mse.",
    "exact_mse": "The mean squared error from a formula, where one is known.",
    "discrepancy": "The star discrepancy, averaged over repetitions. Unless exact is true, it is a lower bound.",
    "discrepancy_low": "The lower end of the 95 % bootstrap interval for discrepancy.",
    "discrepancy_high": "The upper end of that interval for discrepancy.",
    "upper": "The upper bound on the star discrepancy, averaged over repetitions.",
    "exact": "Whether the two bounds met in every repetition. Only such sizes count towards slopes and gains.",
    "theorem_bound": "The leading term of He and Owen's bound on the discrepancy: Theorem 3.1, or 3.2 if extensible.",
    # rates.csv
    "slope": "Of the logarithm of the quantity against log n, by least squares. The lower, the faster it falls.",
    "slope_low": "The lower end of the 95 % bootstrap interval for the slope.",
    "slope_high": "The upper end of that interval for the slope.",
    "theory": "The exponent of the proved upper bound, logarithms aside. For adaptive, the one that it aims to beat.",
    "n_min": "The smallest size that the slope is fitted through.",
    "n_max": "The largest size that the slope is fitted through.",
    "note": "Why a slope is missing, or what was left out of it.",
    # timings.csv
    "seconds": "The processor time of one repetition. It varies with the machine, and from run to run.",
    # Only on this page
    "estimate": (
        "The mean of one sampler's repetitions at its largest n, ± one standard error. "
        "After 'about' there is no error bar, and any digit may be wrong."
    ),
    "lowest": "The lowest mean of any sampler ± one standard error, at the largest n at which all values are exact.",
    "sampler": (
        "The one that gave this row's value. For an estimate it is random and unflagged if any is, and your own "
        "only if no built-in one will do. Of those, it is the first that no other clearly beats in precision."
    ),
    "no_error_bar": (
        f"Why there is none. One is earned by {FEWEST_REPETITIONS} or more random repetitions that vary, "
        "with no flag that casts doubt on their spread."
    ),
    "other_flags": "Flags on the other samplers, for the same integrand and dimension.",
    "gain": (
        "The baseline's quantity divided by this sampler's: above 1 is better. It compares equal n, not equal time. "
        "Empty if either is zero or at rounding level."
    ),
    "gain_n": "The size at which the gain is taken: the largest that this sampler and the baseline share.",
}


def parameter_meaning(parameter: str) -> str:
    return f"The value of the swept parameter {parameter}. Empty for an integrand that does not sweep it."
