"""The files in evaluations/, which contain the inputs and outputs of the functions whose evaluations are kept.

There is one NetCDF file for each function, sampler and dimension. An extensible sampler's file has the points of the
largest sample size, which begin with those of the smaller ones. Any other sampler has one file for each sample size.

Every input and every output is a variable with the axes (design, repetition, point), and so is `failed`, which is
true where the outputs are the study's `on_failure` value. Design 0 is the sampler's. Sobol' indices add design 1,
which is independent of it, and design 2 + j, which is design 0 with input j taken from design 1.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from extgrid.catalogue.samplers import SamplerName
from extgrid.catalogue.user_integrands import UserIntegrand
from extgrid.settings.study import Study
from extgrid.store.layout import EVALUATIONS
from extgrid.store.shards import slug

EVALUATION_AXES = ("design", "repetition", "point")
FAILED = "failed"


class EvaluationFile(NamedTuple):
    sampler: SamplerName
    integrand: UserIntegrand  # the first output of the function
    d: int
    sizes: tuple[int, ...]  # the sample sizes that it serves; it has as many points as the largest

    def path(self, results: Path) -> Path:
        name = f"{slug(self.integrand.identity)}_{self.sampler.path}_d{self.d}_n{self.sizes[-1]}.nc"
        return results / EVALUATIONS / name


def evaluation_files(study: Study) -> Iterator[EvaluationFile]:
    """Yield the files that a study has once it is complete. One that lacks any point is not written."""
    for sampler, d, f in study.series():
        if isinstance(f, UserIntegrand) and f.model.keeps_evaluations and f.column == 0:
            sizes = tuple(n for n in study.sizes if sampler.exists(d, n))
            groups = [sizes] if sampler.extensible else [(n,) for n in sizes]
            yield from (EvaluationFile(sampler, f, d, group) for group in groups if group)
