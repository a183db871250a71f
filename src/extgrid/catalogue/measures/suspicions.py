"""The reasons for which a result is flagged, as the column `flag` words them."""

import numpy as np

from extgrid.arguments import Floats

CONTRADICTED = "the estimates contradict the stated integral"
DISAGREES = "unbiased samplers disagree"
FEW_CARRY = "a few repetitions carry the MSE"
ROUNDING = "errors at rounding level"
NO_HIT = "every estimate is zero"

ADVICE = {
    CONTRADICTED: "Errors and slopes are measured from that value, so check it, or remove `integral`.",
    DISAGREES: "One is biased, or keeps missing a feature. Check your own samplers, or raise n.",
    FEW_CARRY: "The MSE and the slope may be far off, and their intervals too narrow. Raise `repetitions`.",
    ROUNDING: "A slope through them means nothing. Stop the fit earlier, with `fit: {to: …}`.",
    NO_HIT: "No point may have reached where the integrand is not zero. Raise n.",
}

MOST_CARRIERS = 10
CARRIERS_SHARE = 0.1  # of the repetitions. Normal errors have a third, and fall below this less than once in 10^4


def few_carry(errors: Floats) -> bool:
    """Whether the sum of their squares rests on few, by the effective number of its terms."""
    if not errors.any():
        return False
    squares = (errors / np.abs(errors).max()) ** 2
    return bool(squares.sum() ** 2 / (squares**2).sum() < min(CARRIERS_SHARE * len(errors), MOST_CARRIERS))
