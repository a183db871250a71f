"""The numbers and sentences that the summary and the page share."""

import math
from typing import NamedTuple

from extgrid.analysis.missing import not_sampled
from extgrid.catalogue.measures.flag_reasons import ADVICE
from extgrid.figures.grid import has_named_problems
from extgrid.plurals import counted
from extgrid.quadrature.estimate import ERROR_DIGITS, Estimate
from extgrid.report.answers import Answer, Findings
from extgrid.settings.study import Study

MAX_DIMENSIONS = 6  # more are counted and not listed
NAMES_WIDTH = 50  # a flag's samplers are named only if that takes at most this many characters
USUAL_DIGITS = 6  # for a number whose accuracy is unknown
MAX_DIGITS = 16
LONG_ZEROS = "0.00000"  # an error that would begin like this is written with an exponent
ROUGH_BELOW = 10  # with fewer repetitions than this, a standard error is itself uncertain by a quarter or more


class FlagCount(NamedTuple):
    flag: str
    series: int  # the number of series that have the flag
    samplers: list[str]  # the samplers of those series
    advice: str

    @property
    def sentence(self) -> str:
        names = ", ".join(self.samplers)
        whose = f" of {names}" if len(names) <= NAMES_WIDTH else ""
        return f"Suspect results in {self.series:,} series{whose}: {self.flag}."


def flag_counts(findings: Findings) -> list[FlagCount]:
    """Count the series that have each flag, the most serious flag first."""
    labels: dict[str, list[str]] = {flag: [] for flag in ADVICE}
    for result in (result for answer in findings.answers for result in answer.results.values()):
        for flag in result.flags:
            labels.setdefault(flag, []).append(result.sampler.label)
    return [
        FlagCount(flag, len(names), [*dict.fromkeys(names)], ADVICE.get(flag, ""))
        for flag, names in labels.items()
        if names
    ]


def outline(study: Study) -> str:
    integrands = [counted(len(study.problems), "integrand")] if has_named_problems(study) else []
    dimensions, sizes = sorted(study.all_dimensions), study.sizes
    if len(dimensions) <= MAX_DIMENSIONS:
        where = f"d = {', '.join(map(str, dimensions))}"
    else:
        where = f"{len(dimensions)} values of d from {dimensions[0]} to {dimensions[-1]}"
    repetitions = counted(max(map(study.repetitions_of, study.samplers)), "repetition")
    size = f"n {'up to' if len(sizes) > 1 else '='} {sizes[-1]:,}"
    return "; ".join([counted(len(study.samplers), "sampler"), *integrands, where, size, repetitions])


def case(findings: Findings, answer: Answer) -> str:
    """Name an integrand in one dimension."""
    name = f"{findings.names.of(answer.integrand)}, " if has_named_problems(findings.study) else ""
    return f"{name}d = {answer.dimension}"


def factor_heading(study: Study) -> str:
    """Name the ratio of two samplers' results, which is a variance reduction factor only for squared errors."""
    return "VRF" if study.measured.roots else "ratio"


def incomplete_notice(findings: Findings) -> str:
    """Say how many combinations were not sampled and how many evaluations failed. Return "" if there are none."""
    said = []
    if missing := findings.missing_combinations:
        said.append(f"{not_sampled(missing, missing + len(findings.errors))} See the notes in rates.csv.")
    if failed := findings.failed_evaluations:
        said.append(f"{counted(failed, 'evaluation')} failed, so the affected results are left out. See failures.csv.")
    return " ".join(["INCOMPLETE:", *said]) if said else ""


def quantity(findings: Findings) -> str:
    """Name the quantity that slopes and variance reduction factors refer to."""
    present = set(findings.rates["quantity"].unique())
    return " or ".join(words for key, words in findings.study.measured.quantities.items() if key in present)


def remarks(findings: Findings, *, on_estimates: bool = True) -> list[str]:
    """Return the caveats that a reader needs. Without `on_estimates`, omit those that concern only the estimates."""
    study, answers, rates, said = findings.study, findings.answers, findings.rates, []
    for name, caveat in study.measured.caveats.items():
        if cases := len(rates.loc[rates["quantity"] == name, ["integrand", "dimension"]].drop_duplicates()):
            said.append(
                caveat.format(share="" if cases == len(answers) else f" in {cases:,} of {len(answers):,} cases")
            )
    answers = answers if on_estimates else []
    if reasons := list(dict.fromkeys(answer.no_error_bar for answer in answers if answer.no_error_bar)):
        said.append(f"'about' marks a value with no standard error, because {'; or '.join(reasons)}.")
    with_bars = [answer.source for answer in answers if answer.source and not math.isnan(answer.standard_error)]
    if with_bars and study.repetitions < ROUGH_BELOW:
        said.append(f"Standard errors from {study.repetitions} repetitions are imprecise, and may be much too small.")
    if study.measured.integrates and any(source.sampler.record.is_user_code for source in with_bars):
        said.append("User-defined samplers must be unbiased for their standard errors to be valid.")
    if findings.names.note:
        said.append(findings.names.note)
    glosses = {sampler.method: sampler.record.look for sampler in study.samplers if sampler.record.look.gloss}
    return said + [f"`{method}` is {look.gloss}, not {look.mistaken_for}." for method, look in glosses.items()]


def estimate(answer: Answer) -> str:
    """Write an answer with as many digits as its error justifies."""
    if answer.source is None:
        return ""
    mean, error = answer.source.mean, answer.standard_error
    if not math.isnan(error):
        return _with_error(mean, error)
    if answer.no_error_bar:
        return f"about {mean:.{_digits(mean, answer.source.rough_error)}g}"
    return f"{mean:.4g}"


def stated_integral(answer: Answer) -> str:
    """Write the stated integral at least to the estimate's last digit, so that the two can be compared."""
    if answer.source is None or math.isnan(integral := answer.source.integral):
        return ""
    digits = _digits(integral, answer.source.rough_error) + ERROR_DIGITS - 1
    return f"{integral:.{max(digits, USUAL_DIGITS)}g}"


def reduction_factor(ratio: float) -> str:
    """Write a variance reduction factor to two digits, which is all that a few hundred repetitions justify."""
    if math.isnan(ratio):
        return ""
    rounded = float(f"{ratio:.2g}")
    if 10 <= rounded < 1e5:
        return f"{rounded:.0f}"
    return f"{rounded:#.2g}".replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")


def _with_error(mean: float, error: float) -> str:
    """Write "mean ± error" as `Estimate` does, but give the error an exponent if it would have many leading zeros."""
    text = str(Estimate(mean, error, (math.nan, math.nan), 0)).removesuffix(" (standard error)")
    if LONG_ZEROS not in text.partition("±")[2]:
        return text
    error_text = f"{error:.{ERROR_DIGITS - 1}e}"
    digits = _digits(mean, float(error_text)) + ERROR_DIGITS - 1
    return f"{mean:#.{digits}g}".removesuffix(".") + f" ± {error_text}"


def _digits(value: float, error: float) -> int:
    """Count the significant digits of a value, down to the place of its error's first digit."""
    if math.isnan(error) or value == 0:
        return USUAL_DIGITS
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 1
    return min(max(digits, 2), MAX_DIGITS)
