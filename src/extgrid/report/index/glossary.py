"""What the page's columns mean. A measure explains the columns that it adds in `Measure.meanings`."""

from typing import Any

from extgrid.catalogue.measures import MEASURES, Measure
from extgrid.catalogue.measures.ranking import FEWEST_REPETITIONS

MEANINGS = {
    # What a row is about
    "curve": "The space-filling curve. Empty for a sampler that uses none.",
    "method": "How the points are chosen. If the base differs from the curve's, it is appended, as in vdc-base3.",
    "dimension": "The dimension d, which is the number of coordinates of each point.",
    "integrand": "The name of the function, followed by that of its output and the values of any swept parameters.",
    "n": "The sample size of one repetition. For an adaptive method, it is the maximum number of evaluations.",
    "repetitions": "The number of independent repetitions. A deterministic method has one.",
    "flag": "Why the row's results are suspect. The top of the page says what to do about it.",
    # errors.csv
    "mean": "The mean of the repetitions.",
    "standard_error": "The standard error of the mean, from the spread of the repetitions. It does not include bias.",
    "integral": "The exact integral, which is stated in the study, or is known for a built-in integrand.",
    "failures": (
        "The number of this row's evaluations that failed and were replaced by the study's on_failure value. "
        "failures.csv lists them."
    ),
    # rates.csv
    "slope": (
        "The least-squares slope of the measured quantity against n, on log-log axes. "
        "A more negative slope means faster convergence."
    ),
    "slope_low": "The lower end of the 95 % bootstrap interval for the slope.",
    "slope_high": "The upper end of the 95 % bootstrap interval for the slope.",
    "theory": (
        "The exponent of n in the proved upper bound, ignoring logarithmic factors. "
        "For the method adaptive, it is the exponent that the method aims to improve on."
    ),
    "n_min": "The smallest sample size used in fitting the slope.",
    "n_max": "The largest sample size used in fitting the slope.",
    "note": "Why the slope is missing, or what was left out of the fit.",
    # timings.csv
    "seconds": "The processor time of one repetition. It varies with the machine, and from run to run.",
    # Only on this page
    "sampler": (
        "The sampler that gave this row's value. For an estimate, random samplers without flags are preferred, and "
        "then built-in samplers over user-defined ones. Among those, it is the first in the study whose standard "
        "error is not significantly larger than the smallest."
    ),
    "no_error_bar": (
        f"Why the value has no standard error. That needs at least {FEWEST_REPETITIONS} repetitions of a random "
        "sampler, which are not all equal and have no flag that makes their spread unreliable."
    ),
    "other_flags": "The names and flags of the other flagged samplers, for the same integrand and dimension.",
}

OF_STATISTICS = {
    "statistic": (
        "What is estimated: the mean, the standard deviation (sd), a quantile, the probability of exceeding a "
        "threshold (above), or an input's first-order or total Sobol' index."
    ),
    "of": "The quantile's level, the threshold, or the input.",
    "estimate": "The estimate of the statistic, from the evaluations of all repetitions together.",
    "standard_error": "The standard error of the estimate, from the spread of the repetitions.",
    "low": "The lower end of the 95 % confidence interval.",
    "high": "The upper end of the 95 % confidence interval.",
}


def meanings(measure: Measure[Any], baseline: str = "the baseline") -> dict[str, str]:
    """Explain the columns of a study with this measure, which may also fill columns that another measure defines."""
    defined = {name: meaning for other in (*MEASURES.values(), measure) for name, meaning in other.meanings.items()}
    quantities = "; or ".join(
        key if key == words else f"{key}, the {words}" for key, words in measure.quantities.items()
    )
    of_measure = {"quantity": f"What was measured: {quantities}.", measure.ranking.heading: measure.ranking.meaning}
    ratio = (
        f"The measured quantity of {baseline} divided by this sampler's, so a value above 1 favours this sampler. "
        "The two are compared at equal n, not at equal time. Empty if either is zero or at rounding level."
    )
    size = f"The sample size of that comparison, which is the largest that both this sampler and {baseline} have."
    factors = {"VRF": f"The variance reduction factor. {ratio}", "ratio": ratio, "VRF_n": size, "ratio_n": size}
    return MEANINGS | defined | of_measure | factors


def parameter_meaning(parameter: str) -> str:
    return f"The value of the swept parameter {parameter}. Empty for an integrand that does not sweep it."
