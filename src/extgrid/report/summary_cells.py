"""The texts in the summary's tables."""

import math
from collections.abc import Mapping, Sequence

from extgrid.catalogue.samplers import SamplerName
from extgrid.report import wording
from extgrid.report.answers import Answer
from extgrid.report.plain import short_names
from extgrid.settings.study import Study

SOURCE = "*"  # marks the sampler that gave the answer
SMALLER_N = "†"  # marks a gain that could not be taken at the largest size
SAMPLER_NAME = 30  # the widest that one may be
NOTHING = "–"


def sampler_names(study: Study) -> dict[str, str]:
    return short_names((sampler.label for sampler in study.samplers), SAMPLER_NAME)


class Cells:
    """A column is a list of texts that begins with its heading. One of empty texts takes no room."""

    def __init__(self, study: Study, letters: Mapping[str, str]) -> None:
        self.study, self.letters, self.is_estimate = study, letters, study.measured.integrates
        self.sampler_names = sampler_names(study)
        self._integrand_names: dict[int, dict[str, str]] = {}

    def integrands(self, chosen: Sequence[Answer], width: int) -> list[str]:
        """Empty for what only stands in for an integrand."""
        if width not in self._integrand_names:
            self._integrand_names[width] = short_names(self.study.problems, width)
        names = self._integrand_names[width]
        return _column("integrand", [names[answer.integrand] if self.is_estimate else "" for answer in chosen])

    def dimensions(self, chosen: Sequence[Answer]) -> list[str]:
        return _column(" d", [f"{answer.dimension:>2}" for answer in chosen])

    def values(self, chosen: Sequence[Answer]) -> list[list[str]]:
        """Two columns: the estimates with the stated integrals, or the lowest values with their sizes."""
        texts = [
            f"{wording.estimate(a)} {self._marks(a.source.flags)}".strip() if a.source else NOTHING for a in chosen
        ]
        if self.is_estimate:
            return [_column("estimate", texts), _column("stated", [wording.stated_integral(a) for a in chosen])]
        return [_column("lowest", texts), _column("at n", [f"{a.source.n:.0f}" if a.source else "" for a in chosen])]

    def sources(self, chosen: Sequence[Answer]) -> list[str]:
        return _column("from", [self.sampler_names[a.source.sampler.label] if a.source else "" for a in chosen])

    def flags(self, chosen: Sequence[Answer]) -> list[str]:
        return _column("all flags", [self._marks(answer.flags) for answer in chosen])

    def merit(self, answer: Answer, sampler: SamplerName) -> str:
        """Its slope, its gain and its marks."""
        result = answer.results[sampler]
        text = f"{NOTHING:>5}" if math.isnan(result.slope) else f"{result.slope:z5.2f}"
        if not math.isnan(result.gain):
            text += f" ×{wording.gain(result.gain)}" + (SMALLER_N if result.gain_n < self.study.sizes[-1] else "")
        return text + (SOURCE if result is answer.source else "") + self._marks(result.flags)

    def _marks(self, flags: Sequence[str]) -> str:
        return f"[{''.join(sorted(self.letters[flag] for flag in flags))}]" if flags else ""


def _column(heading: str, texts: Sequence[str]) -> list[str]:
    return [heading if any(texts) else "", *texts]
