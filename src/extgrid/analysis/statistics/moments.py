"""The mean and the standard deviation of an output."""

import math

import numpy as np

from extgrid.analysis.statistics.error_bars import Statistic, jackknife, margin
from extgrid.analysis.statistics.pooled import PooledValues, Window
from extgrid.arguments import Floats

TAIL_VALUES = 10  # the length of a tail is the range of this many of the most extreme values


def mean_and_sd(values: PooledValues) -> tuple[Statistic, Statistic]:
    """Estimate the mean and the standard deviation, from standardised values that are then scaled back."""

    def powers(window: Window) -> tuple[Floats, Floats]:
        standardised = values.standardised(values.read(window))
        return standardised, standardised**2

    terms, sample = values.group_sums(powers), values.standardised(values.sorted_sample)
    (mean, variance), (mean_error, variance_error) = jackknife(terms, _mean_and_variance)
    mean_margins = margin(terms, mean_error, _steps(sample))
    variance_margins = margin(terms, variance_error, _steps_of_squares(np.sort(np.abs(sample - mean))))
    variance_margins += mean_margins.max() ** 2  # an error in the mean changes the mean square about it by its square

    # Squares about the estimated mean are too small by its variance. For iid points this is Bessel's correction.
    variance += mean_error**2 if values.repetitions > 1 else 0
    sd = math.sqrt(variance) if values.count > 1 else math.nan
    sd_error = variance_error / (2 * sd) if sd else variance_error
    sd_ends = np.sqrt(_variance_interval(variance, *variance_margins))

    mean = values.centre + values.scale * mean
    mean_ends = mean + [-1, 1] * (values.scale * mean_margins + np.spacing(abs(mean)))  # which allows for rounding
    return (
        Statistic(mean, values.scale * mean_error, *mean_ends),
        Statistic(*values.scale * np.array([sd, sd_error, *sd_ends])),
    )


def _mean_and_variance(means: Floats) -> Floats:
    mean, mean_square = means[..., 0], means[..., 1]
    return np.stack([mean, np.maximum(mean_square - mean**2, 0)], axis=-1)


def _variance_interval(variance: float, below: float, above: float) -> Floats:
    """Return the interval. The upper margin is applied on a log scale, as a sample variance is usually too small."""
    with np.errstate(over="ignore"):
        high = variance * np.exp(above / variance) if variance else above
    return np.array([np.maximum(variance - below, 0), high])


def _steps(ordered: Floats) -> Floats:
    """Estimate how much lower and how much higher one point's term could plausibly have been, from the sorted terms.

    That is the length of the tail on that side, or the size of a jump in the output if that is larger. A jump may
    show as a gap between the terms. If other inputs fill that gap, the jump is about their standard deviation at most.
    """
    inner = min(TAIL_VALUES, len(ordered)) - 1
    tails = [ordered[inner] - ordered[0], ordered[-1] - ordered[-1 - inner]]
    return np.maximum(tails, max(np.diff(ordered).max(initial=0), ordered.std()))


def _steps_of_squares(deviations: Floats) -> Floats:
    """Return the `_steps` of the squared deviations. An unseen value may lie a whole step beyond the largest."""
    largest, step = deviations[-1], _steps(deviations)[1]
    return np.array([_steps(deviations**2)[0], (largest + step) ** 2 - largest**2])
