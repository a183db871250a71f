"""The definition of a study. It serves the command line, the Snakefile and the reference of keys."""

import functools
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from extgrid.catalogue.integrands import INTEGRANDS, Integrand
from extgrid.catalogue.measures import MEASURES, Measure
from extgrid.catalogue.methods import METHODS
from extgrid.catalogue.samplers import SamplerName
from extgrid.catalogue.subjects import Subject
from extgrid.curves import CURVES
from extgrid.discrepancy import DEFAULT_WORK
from extgrid.settings.sections import (
    Dimension,
    Figures,
    Fit,
    IntegrandEntry,
    Listed,
    Method,
    Name,
    Real,
    Section,
    listed_sizes,
    one_of,
    whole,
)

MAX_REPETITIONS = 10**6
MAX_CELLS = 200_000
MAX_ESTIMATES = 2**31


class Study(Section):
    name: Name = Field("study", description="Results go to `results/<name>/`. If absent, the file's stem.")
    seed: Annotated[int, whole(0, 2**63 - 1)] = Field(0, description="Sets every random number.")
    measure: Annotated[str, one_of("measure", MEASURES)] = Field(
        "error", description="`error` of integration, or star `discrepancy`."
    )
    curves: Annotated[list[Annotated[str, one_of("curve", CURVES)]], Listed] = Field(
        ["hilbert"], min_length=1, description=", ".join(f"`{name}`" for name in CURVES) + "."
    )
    methods: Annotated[list[Method], Listed] = Field(
        ["scrambled-vdc"],
        validate_default=True,
        min_length=1,
        description=", ".join(f"`{name}`" for name in METHODS) + "; or a mapping.",
    )
    dimensions: Annotated[list[Dimension], Listed] = Field(
        min_length=1, description="From 1 to 64; to 16 for Sierpinski."
    )
    integrands: Annotated[list[IntegrandEntry], Listed] = Field(
        [],
        description=", ".join(f"`{name}`" for name in INTEGRANDS)
        + "; or a mapping for your own. Needed to measure error.",
    )
    sizes: Annotated[list[int], BeforeValidator(listed_sizes)] = Field(
        min_length=1, description="Sample sizes up to 2^32: numbers, mappings that give powers, or a list of both."
    )
    repetitions: Annotated[int, whole(1, MAX_REPETITIONS)] = Field(
        100, description="Independent repetitions of each random method. A deterministic one runs once."
    )
    fit: Fit = Field({}, validate_default=True, description="How slopes are fitted.")
    figures: Figures = Field({}, validate_default=True, description="What is drawn.")
    discrepancy_work: Annotated[int, whole(1, 2**50)] = Field(
        DEFAULT_WORK, description="The work limit of `star_discrepancy`, for each design."
    )
    job_seconds: Annotated[Real, Field(gt=0)] | None = Field(
        None, description="The length of a sampling job. If absent, 5 to 600 by the size of the study; 600 on Slurm."
    )
    folder: str = Field(".", description="Where the paths of your integrands start, from the study file's folder.")

    @functools.cached_property
    def samplers(self) -> list[SamplerName]:
        names = (SamplerName.of(curve, method.name, method.base) for curve in self.curves for method in self.methods)
        return sorted(dict.fromkeys(names), key=lambda name: not name.curve)

    @functools.cached_property
    def entries(self) -> dict[str, IntegrandEntry]:
        return {entry.name: entry for entry in self.integrands}

    @property
    def measured(self) -> Measure[Any]:
        """The record of its measure."""
        return MEASURES[self.measure]

    @functools.cached_property
    def subjects(self) -> dict[str, Subject]:
        """The records of its integrands, or of what its measure puts in their place."""
        settings = {key: getattr(self, key) for key in type(self).model_fields}
        return {subject.name: subject for subject in self.measured.subjects(self._integrand_records(), settings)}

    @property
    def integrand_names(self) -> list[str]:
        return list(self.subjects)

    @property
    def variables(self) -> list[str]:
        """What is stored for each repetition."""
        return list(self.measured.variables)

    @property
    def uses_own_files(self) -> bool:
        return any(subject.own for subject in self.subjects.values())

    def repetitions_of(self, sampler: SamplerName) -> int:
        return self.repetitions if sampler.random else 1

    def as_run(self) -> dict[str, Any]:
        """The settings with every default filled in, which read back as the same study."""
        settings = self.model_dump(mode="json", by_alias=True, exclude_none=True)
        settings["methods"] = [entry if "base" in entry else entry["name"] for entry in settings["methods"]]
        settings["integrands"] = [entry.as_run() for entry in self.integrands]
        return settings

    def _integrand_records(self) -> list[Integrand]:
        return [entry.record(Path(self.folder)) for entry in self.entries.values()]

    @model_validator(mode="after")
    def _possible(self) -> Self:
        self.dimensions[:] = sorted(set(self.dimensions))
        self.measured.check(self.samplers, self._integrand_records(), self.sizes[-1] * self.dimensions[-1])
        for entry in self.integrands:
            if entry != self.entries[entry.name]:
                raise ValueError(f"integrands: two different ones are called {entry.name!r}; rename one")
        self._check_limits()
        self._check_samplers()
        return self

    def _check_limits(self) -> None:
        cells = len(self.samplers) * len(self.dimensions) * len(self.subjects) * len(self.sizes)
        if cells > MAX_CELLS or cells * self.repetitions > MAX_ESTIMATES:
            raise ValueError(
                f"the grid has {cells:,} cells (samplers × dimensions × integrands × sizes) of {self.repetitions:,} "
                f"repetitions; the limits are {MAX_CELLS:,} cells and 2^31 estimates in all. Split the study"
            )

    def _check_samplers(self) -> None:
        """Each must reach the largest design, and one at least must exist somewhere."""
        highest, largest = self.dimensions[-1], self.sizes[-1]
        for sampler in self.samplers:
            try:
                sampler.build(highest, largest if sampler.exists(highest, largest) else 1)
            except ValueError as error:
                raise ValueError(f"dimensions and sizes: for {sampler.label}, {error}") from None
        if not any(sampler.exists(d, n) for sampler in self.samplers for d in self.dimensions for n in self.sizes):
            raise ValueError(f"sizes: {self.samplers[0].record.gaps}")
