"""What the page's columns mean. A measure explains its own columns in `Measure.meanings`."""

from typing import Any

from extgrid.catalogue.measures import MEASURES, Measure
from extgrid.catalogue.measures.ranking import FEWEST_REPETITIONS

MEANINGS = {
    # What a row is about
    "curve": "The space-filling curve. Empty for a sampler that uses none.",
    "method": "How the points are chosen. A base that is not the curve's own is added, as in vdc-base3.",
    "dimension": "The number d of coordinates of a point.",
    "integrand": "The function, with its output and the values of any swept parameters.",
    "n": "The number of points in one repetition. For a method that adapts, the most evaluations that it may make.",
    "repetitions": "The number of independent repetitions. A deterministic method has one.",
    "flag": "Why the row should not be taken at face value. The top of the page says what to do about it.",
    # errors.csv
    "mean": "The mean of the repetitions.",
    "standard_error": "The standard error of that mean, from the spread of the repetitions. It cannot show a bias.",
    "integral": "The exact value, as the study states it or as it is known for a built-in integrand.",
    "failures": (
        "The number of failed runs behind the row whose values were replaced by the study's on_failure. "
        "failures.csv lists them."
    ),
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
    "sampler": (
        "The one that gave this row's value. For an estimate it is random and unflagged if any is, and your own "
        "only if no built-in one will do. Of those, it is the first that no other clearly beats in precision."
    ),
    "no_error_bar": (
        f"Why there is none. One is earned by {FEWEST_REPETITIONS} or more random repetitions that vary, "
        "with no flag that casts doubt on their spread."
    ),
    "other_flags": "Flags on the other samplers, for the same integrand and dimension, each after the samplers' names.",
}

OF_STATISTICS = {
    "statistic": (
        "The mean; sd, the standard deviation; a quantile; above, the probability of exceeding a threshold; "
        "or an input's first-order or total Sobol' index."
    ),
    "of": "The quantile's level, the threshold, or the input.",
    "estimate": "From the runs of all repetitions together.",
    "standard_error": "Of that estimate, from the spread of the repetitions.",
    "low": "The lower end of the 95 % interval.",
    "high": "The upper end of that interval.",
}


def meanings(measure: Measure[Any], baseline: str = "the baseline") -> dict[str, str]:
    """Explain the columns of a study with this measure, which may also fill columns that another measure defines."""
    defined = {name: meaning for other in (*MEASURES.values(), measure) for name, meaning in other.meanings.items()}
    quantities = "; or ".join(
        key if key == words else f"{key}, the {words}" for key, words in measure.quantities.items()
    )
    own = {"quantity": f"What was measured: {quantities}.", measure.ranking.heading: measure.ranking.meaning}
    ratio = (
        f"The quantity of {baseline} divided by this sampler's: above 1 is better. It compares equal n, not equal "
        "time. Empty if either is zero or at rounding level."
    )
    size = f"The size at which that is taken: the largest that this sampler and {baseline} share."
    factors = {"VRF": f"The variance reduction factor. {ratio}", "ratio": ratio, "VRF_n": size, "ratio_n": size}
    return MEANINGS | defined | own | factors


def parameter_meaning(parameter: str) -> str:
    return f"The value of the swept parameter {parameter}. Empty for an integrand that does not sweep it."
