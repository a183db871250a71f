"""The series of a study: its combinations, grouped so that those which use the same points are together."""

from collections.abc import Iterator
from typing import NamedTuple

from extgrid.catalogue.samplers import SamplerName
from extgrid.settings.study import Study


class Series(NamedTuple):
    """One function at the points of one sampler in one dimension."""

    sampler: SamplerName
    integrand: str  # the name of the function's first output; all its outputs are sampled together
    d: int
    n: int | None  # None for an extensible sampler, whose designs are prefixes of one sequence
    design: int = 0  # as in store/designs.py


def sizes_of(study: Study, sampler: SamplerName, d: int, n: int | None) -> tuple[int, ...]:
    """Return the sizes in a series with this sampler, d and n."""
    return tuple(size for size in study.sizes if sampler.exists(d, size)) if n is None else (n,)


def all_series(study: Study) -> Iterator[Series]:
    """Yield a study's series. Those that differ only in their integrands are adjacent, as in raw files."""
    functions = [problem for problem in study.problems.values() if problem.column == 0]
    for sampler in study.samplers:
        for d in study.all_dimensions:
            sizes = sizes_of(study, sampler, d, None)
            in_dimension = [f for f in functions if d in study.dimensions_of(f)]
            for n in [None] if sampler.extensible and sizes else sizes:
                for f in in_dimension:
                    yield from (Series(sampler, f.name, d, n, design) for design in range(f.designs(d)))
