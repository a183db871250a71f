"""The numbers and sentences that the summary and the page share."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from extgrid.catalogue.measures.flag_reasons import ADVICE
from extgrid.quadrature.estimate import ERROR_DIGITS, Estimate
from extgrid.report.answers import Answer, spread_of
from extgrid.settings.study import Study

USUAL_DIGITS = 6  # of a number whose accuracy nothing shows
MOST_DIGITS = 16
LONG_ZEROS = "0.00000"
ROUGH_BELOW = 10  # repetitions, at which a standard error is itself uncertain by a quarter


class Alarm(NamedTuple):
    """One kind of flag."""

    flag: str
    series: int  # how many have it
    advice: str


def alarms(found: Sequence[Answer]) -> list[Alarm]:
    """The gravest first."""
    counts = Counter(flag for answer in found for result in answer.results.values() for flag in result.flags)
    return [Alarm(flag, counts[flag], ADVICE.get(flag, "")) for flag in ADVICE | dict(counts) if counts[flag]]


def outline(study: Study) -> str:
    samplers, dimensions = counted(len(study.samplers), "sampler"), counted(len(study.all_dimensions), "dimension")
    integrands = [counted(len(study.problems), "integrand")] if study.measured.integrates else []
    repetitions = counted(max(map(study.repetitions_of, study.samplers)), "repetition")
    return ", ".join([samplers, *integrands, dimensions, f"n up to {study.sizes[-1]:,}", repetitions])


def quantity(study: Study, rates: pd.DataFrame) -> str:
    """What slopes and gains are of, in words."""
    present = set(rates["quantity"].unique())
    return " or ".join(words for key, words in study.measured.quantities.items() if key in present)


def remarks(study: Study, found: Sequence[Answer], rates: pd.DataFrame) -> list[str]:
    """What a reader must know so as not to misread the numbers."""
    said = []
    if stand_ins := len(rates.loc[rates["quantity"] == "variance", ["integrand", "dimension"]].drop_duplicates()):
        share = "" if stand_ins == len(found) else f" in {stand_ins:,} of {len(found):,} cases"
        said.append(f"Measured by the variance: no known integral{share}, so a bias would not show.")
    if doubts := list(dict.fromkeys(answer.doubt for answer in found if answer.doubt)):
        said.append(f"'about' marks a value with no error bar: {'; or '.join(doubts)}.")
    with_bars = [answer.source for answer in found if answer.source and not math.isnan(answer.standard_error)]
    if with_bars and study.repetitions < ROUGH_BELOW:
        said.append(f"Standard errors from {study.repetitions} repetitions are rough, and may be much too small.")
    if study.measured.integrates and any(source.sampler.record.is_user_code for source in with_bars):
        said.append("An error bar from a sampler of your own holds only if that sampler is unbiased.")
    glosses = {sampler.method: sampler.record.look for sampler in study.samplers if sampler.record.look.gloss}
    return said + [f"`{method}` is {look.gloss}, not {look.mistaken_for}." for method, look in glosses.items()]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def estimate(answer: Answer) -> str:
    """With as many digits as its error allows."""
    if answer.source is None:
        return ""
    mean, error = answer.source.mean, answer.standard_error
    if not math.isnan(error):
        return _with_error(mean, error)
    if answer.doubt:
        return f"about {mean:.{_digits(mean, spread_of(answer.source))}g}"
    return f"{mean:.4g}"


def stated_integral(answer: Answer) -> str:
    """To the estimate's last place at least, so that the two can be compared."""
    if answer.source is None or math.isnan(integral := answer.source.integral):
        return ""
    digits = _digits(integral, spread_of(answer.source)) + ERROR_DIGITS - 1
    return f"{integral:.{max(digits, USUAL_DIGITS)}g}"


def gain(ratio: float) -> str:
    """Two digits, which is as much as some hundred repetitions can tell."""
    if math.isnan(ratio):
        return ""
    rounded = float(f"{ratio:.2g}")
    if 10 <= rounded < 1e5:
        return f"{rounded:.0f}"
    return f"{rounded:#.2g}".replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")


def _with_error(mean: float, error: float) -> str:
    """As the library writes it, unless the error would then be a long row of zeros."""
    text = str(Estimate(mean, error, (math.nan, math.nan), 0)).removesuffix(" (standard error)")
    if LONG_ZEROS not in text.partition("±")[2]:
        return text
    error_text = f"{error:.{ERROR_DIGITS - 1}e}"
    digits = _digits(mean, float(error_text)) + ERROR_DIGITS - 1
    return f"{mean:#.{digits}g}".removesuffix(".") + f" ± {error_text}"


def _digits(value: float, spread: float) -> int:
    """Down to the first digit of the spread."""
    if math.isnan(spread) or value == 0:
        return USUAL_DIGITS
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(spread)) + 1
    return min(max(digits, 2), MOST_DIGITS)
