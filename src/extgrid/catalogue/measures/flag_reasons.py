"""The reasons for which a result is flagged, as the column `flag` words them."""

import numpy as np

from extgrid.arguments import Floats

CONTRADICTED = "the estimates contradict the stated integral"
DISAGREES = "unbiased samplers disagree"
FEW_CARRY = "a few repetitions carry the MSE"
ROUNDING = "errors at rounding level"
NO_HIT = "every estimate is zero"
ALL_ALIKE = "all repetitions have the same error"

ADVICE = {
    CONTRADICTED: "Errors are measured from that value, so check it. If it is right, a small feature is missed.",
    DISAGREES: "One is biased, or keeps missing a feature. Check your own samplers, or raise n.",
    FEW_CARRY: "The MSE and the slope may be far off, and their intervals too narrow. Raise `repetitions`.",
    ROUNDING: "A slope through them means nothing. Choose other sizes, as with `fit: {to: …}`.",
    NO_HIT: "No point may have reached where the integrand is not zero. Raise n.",
    ALL_ALIKE: "They may all miss one thin feature, so the true MSE may be larger. Raise `repetitions`.",
}

MOST_CARRIERS = 10
CARRIERS_SHARE = 0.1  # of the repetitions. Normal errors have a third, and fall below this less than once in 10^4
RARE = 1e-4  # with few repetitions: the chance that one of so many normal errors has so large a share


def few_carry(errors: Floats) -> bool:
    """Whether the sum of their squares rests on few, by the effective number of its terms."""
    if not errors.any():
        return False
    squares = (errors / np.abs(errors).max()) ** 2
    count, largest_share = len(errors), 1 / squares.sum()
    if CARRIERS_SHARE * count >= 2:
        return bool(squares.sum() ** 2 / (squares**2).sum() < min(CARRIERS_SHARE * count, MOST_CARRIERS))
    from scipy.special import betaincc  # here, since sampling jobs need none of it

    return count > 3 and bool(count * betaincc(0.5, (count - 1) / 2, largest_share) < RARE)
