"""The reasons for which a result is flagged, as they appear in the column `flag`."""

from collections.abc import Iterable

import numpy as np

from extgrid.arguments import Floats

CONTRADICTED = "the estimates contradict the stated integral"
DISAGREES = "unbiased samplers disagree"
COLLAPSED = "the particles collapsed"
FEW_CARRY = "a few repetitions carry the MSE"
ROUNDING = "errors at rounding level"
NO_HIT = "every estimate is zero"
ALL_ALIKE = "all repetitions have the same error"

# What to do about each flag, the most serious first
ADVICE = {
    CONTRADICTED: "Check that value, since errors are measured from it. If it is right, a small feature is missed.",
    DISAGREES: "One is biased, or keeps missing a feature. Check any user-defined samplers, or raise n.",
    COLLAPSED: "The estimates may be far off. Raise n, or check the data at `collapse_step` in estimates.nc.",
    FEW_CARRY: "The MSE and the slope may be far off, and their intervals too narrow. Raise `repetitions`.",
    ROUNDING: "A slope fitted to them is meaningless. Choose other sample sizes, as with `fit: {to: …}`.",
    NO_HIT: "The points may all have missed the region where the integrand is nonzero. Raise n.",
    ALL_ALIKE: "They may all miss one thin feature, so the true MSE may be larger. Raise `repetitions`.",
}

SEPARATOR = "; "  # between the flags of one row
ROUNDING_LEVEL = 32 * np.finfo(float).eps  # an error this small, relative to the estimates, may be rounding alone

# FEW_CARRY applies if the effective number of squared errors is under both of the next two limits. For normal errors
# that number is a third of the repetitions, and falls below a tenth less than once in 10^4.
DOMINATING_COUNT = 10
DOMINATING_FRACTION = 0.1
# With few repetitions, it applies if the largest square's fraction of the sum is this improbable for normal errors.
SIGNIFICANCE_LEVEL = 1e-4


def joined(flags: Iterable[str]) -> str:
    """Return the entry of the column `flag` that contains these flags."""
    return SEPARATOR.join(dict.fromkeys(filter(None, flags)))


def split(entry: str) -> tuple[str, ...]:
    """Return the distinct flags in an entry of the column `flag`."""
    return tuple(dict.fromkeys(filter(None, entry.split(SEPARATOR))))


def few_carry(errors: Floats) -> bool:
    """Return whether a few of the errors dominate the sum of their squares."""
    if not errors.any():
        return False
    squares = (errors / np.abs(errors).max()) ** 2
    count, largest_fraction = len(errors), 1 / squares.sum()
    if DOMINATING_FRACTION * count >= 2:
        effective_count = squares.sum() ** 2 / (squares**2).sum()
        return bool(effective_count < min(DOMINATING_FRACTION * count, DOMINATING_COUNT))
    from scipy.special import betaincc  # imported late, because sampling jobs load this module and do not need SciPy

    return count > 3 and bool(count * betaincc(0.5, (count - 1) / 2, largest_fraction) < SIGNIFICANCE_LEVEL)
