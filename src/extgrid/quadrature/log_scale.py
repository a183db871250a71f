"""The unit in which an integrand's values are stored, when f returns their logarithms."""

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.result import Result, WarningCode

LARGEST_EXPONENT = 300.0  # Values are kept between e^−300 and e^300 units, so that their squares are floats too.


class LogScale:
    """For each of f's columns, the logarithm of its unit, which is called its shift.

    The first batch in which a column is not all zero sets its unit, to the largest weighted value of that batch. The
    unit only scales an estimate, so it causes no bias even if fresh points set it.
    """

    def __init__(self) -> None:
        self.forget_units()
        self.start_estimate()

    def forget_units(self) -> None:
        self.shifts = np.empty(0)  # There are none until the first batch, and then a shift is NaN until it is set.

    def start_estimate(self) -> None:
        """Begin to add up the weighted values as logarithms, in case they turn out not to fit the unit."""
        self._log_sums, self._count = np.array(-np.inf), 0

    def relative(self, logs: Floats) -> Floats:
        """Return weighted logarithms (point, column) less the shifts."""
        if not len(self.shifts):
            self.shifts = np.full(logs.shape[1], np.nan)
        largest = np.where(np.isfinite(logs), logs, -np.inf).max(axis=0, initial=-np.inf)
        self.shifts = np.where(np.isnan(self.shifts) & (largest > -np.inf), largest, self.shifts)
        return logs - np.nan_to_num(self.shifts)

    def values(self, logs: Floats) -> Floats:
        """Return the exponentials of weighted logarithms in the units. NaN and +inf stay as they are."""
        relative = self.relative(logs)
        is_number = relative < np.inf
        self._log_sums = np.logaddexp(self._log_sums, np.logaddexp.reduce(np.where(is_number, logs, -np.inf)))
        self._count += len(logs)
        return np.where(is_number, np.exp(np.minimum(relative, LARGEST_EXPONENT)), relative)

    def finish_estimate(self, result: Result, columns: list[int]) -> tuple[Result, Floats]:
        """Return an estimate of some columns, and the shifts of its units.

        If the fresh values were far above the unit or far below it, the fit is of no use for them. Then the estimate is
        their plain mean, with a warning.
        """
        shifts, log_sums = np.nan_to_num(self.shifts[columns]), self._log_sums[columns]
        is_lost = np.isfinite(log_sums) & (np.abs(log_sums - shifts) > LARGEST_EXPONENT)
        result = result._replace(
            mean=np.where(is_lost, 1, result.mean),
            standard_error=np.where(is_lost, 1, result.standard_error),
            bias=np.where(is_lost, 0, result.bias),
            warning=np.where(is_lost, WarningCode.FEW_POINTS, result.warning),
        )
        return result, np.where(is_lost, log_sums - np.log(self._count), shifts)


def as_logarithms(result: Result, shifts: Floats, precisions: Floats) -> Result:
    """Return the logarithm of an estimate with these shifts, and its standard error, which is the relative one.

    The `precisions` are those of f's logarithms, whose rounding grows with their size.
    """
    is_positive = result.mean > 0
    mean = np.where(is_positive, result.mean, 1)
    logs = np.log(mean) + shifts
    rounding = np.maximum(precisions, np.finfo(float).eps) * np.abs(logs)
    is_cancelled = ~is_positive & (result.warning == WarningCode.NONE)
    return result._replace(
        mean=np.where(is_positive, logs, -np.inf),
        standard_error=np.maximum(result.standard_error / mean, np.where(is_positive, rounding, np.inf)),
        bias=np.maximum(result.bias / mean, rounding),
        warning=np.where(is_cancelled, WarningCode.FEW_POINTS, result.warning),
    )


def interval_of_logarithm(logs: Floats, half_width: Floats) -> tuple[Floats, Floats]:
    """Return the logarithms of an interval's ends, given half its width relative to the estimate."""
    with np.errstate(divide="ignore", invalid="ignore"):
        low, high = logs + np.log1p(-np.minimum(half_width, 1)), logs + np.log1p(half_width)
    return low, np.where(half_width == np.inf, np.inf, high)
