"""The definition of a study. The validation, the reference of keys and the JSON schema are all made from it."""

import functools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, ValidationInfo, model_validator

from extgrid.catalogue.chains.built_in import MODELS
from extgrid.catalogue.integrands import INTEGRANDS
from extgrid.catalogue.measures import MEASURES, Measure
from extgrid.catalogue.methods import CHAIN_METHODS, METHODS
from extgrid.catalogue.problems import Problem
from extgrid.catalogue.samplers import SamplerName
from extgrid.curves import CURVES
from extgrid.discrepancy import DEFAULT_WORK
from extgrid.settings.chains import check_with_chains, check_without_chains
from extgrid.settings.entries import Dimensions, ProblemEntry
from extgrid.settings.figures import Figures
from extgrid.settings.forms import Listed, Name, Seconds, one_of, registered, whole
from extgrid.settings.integrands import IntegrandEntry
from extgrid.settings.methods import Method
from extgrid.settings.models import ModelEntry
from extgrid.settings.sections import Fit, Section, Sizes
from extgrid.settings.simulator_checks import check_simulator
from extgrid.settings.sweeps import with_tables_read
from extgrid.settings.values import listed

MAX_REPETITIONS = 10**6
MAX_INTEGRANDS = 100_000  # counting every choice of parameters and every output
MAX_COMBINATIONS = 10_000_000
MAX_ESTIMATES = 2**31
METHOD_FOR_STATISTICS = "owen-sobol"


def _quoted(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


class Study(Section):
    place = "at the top level"

    name: Name = Field(
        "study", description="Results go to `results/<name>/`. If absent, the study file's name without its extension."
    )
    seed: Annotated[int, whole(0, 2**63 - 1)] = Field(
        0, description="The seed from which all random numbers are derived."
    )
    measure: Annotated[str, registered("measure", MEASURES)] = Field(
        "error",
        description="What is measured: the integration `error`, the star `discrepancy`, or the error of `chains` "
        "(particle filters and Markov chains).",
    )
    curves: Annotated[list[Annotated[str, one_of("curve", CURVES)]], Listed] = Field(
        ["hilbert"], min_length=1, description=f"The space-filling curves: any of {_quoted(CURVES)}."
    )
    methods: Annotated[list[Method], Listed] = Field(
        ["scrambled-vdc"],
        validate_default=True,
        min_length=1,
        description=f"The sampling methods: any of {_quoted(METHODS)}. Use a mapping to set a base or to add a "
        f"user-defined sampler. The methods for chains are {_quoted(CHAIN_METHODS)}. With `statistics`, the default "
        f"is `{METHOD_FOR_STATISTICS}`.",
    )
    dimensions: Dimensions = Field(
        [],
        description="The dimensions, from 1 to 4096; on a curve at most 64, or 16 for Sierpinski's. Required unless "
        "every integrand or model sets its dimensions.",
    )
    integrands: Annotated[list[IntegrandEntry], Listed] = Field(
        [],
        description=f"The integrands: any of {_quoted(INTEGRANDS)}. Use a mapping for a user-defined one. Required "
        "with `measure: error`.",
    )
    models: Annotated[list[ModelEntry], Listed] = Field(
        [],
        description=f"The chain models: any of {_quoted(MODELS)}. Use a mapping to set parameters or to add a "
        "user-defined model. Required with `measure: chains`.",
    )
    sizes: Sizes = Field(
        min_length=1,
        description="The sample sizes, up to 2^32: numbers, mappings that describe a range of powers, or a list of "
        "both.",
    )
    repetitions: Annotated[int, whole(1, MAX_REPETITIONS)] = Field(
        100,
        description="The number of independent repetitions of each random method. A deterministic method has only one.",
    )
    fit: Fit = Field(
        {},
        validate_default=True,
        description="How the convergence rates (the slopes of log error against log n) are fitted.",
    )
    figures: Figures = Field({}, validate_default=True, description="Which figures are drawn, and how.")
    discrepancy_work: Annotated[int, whole(1, 2**50)] = Field(
        DEFAULT_WORK,
        description="The work limit of `star_discrepancy` for each design. Beyond it, only bounds are computed.",
    )
    job_seconds: Annotated[Seconds, Field(gt=0)] | None = Field(
        None,
        description="The intended duration of a sampling job, in seconds. If absent, from 12 to 600 depending on the "
        "size of the study, or 600 on Slurm.",
    )
    folder: str = Field(
        ".",
        description="The folder that the paths of your files are relative to. It is itself relative to the study "
        "file's folder.",
    )
    working_folder: str | None = Field(
        None,
        description="The working directory of your code, relative to `folder`. If absent, the folder that contains "
        "`results/`.",
    )

    @classmethod
    def expand(cls, short: Any) -> Any:
        """Fill in the default method of a study that asks for statistics."""
        entries = listed(short.get("integrands")) if isinstance(short, Mapping) else []
        if any(isinstance(entry, Mapping) and entry.get("statistics") is not None for entry in entries):
            return {"methods": [METHOD_FOR_STATISTICS], **short}
        return short

    @model_validator(mode="before")
    @classmethod
    def _tables_read(cls, data: Any, info: ValidationInfo) -> Any:
        """Read the parameter tables. The validation's context may give `home`, which `folder` is relative to."""
        return with_tables_read(data, (info.context or {}).get("home", Path())) if isinstance(data, Mapping) else data

    @functools.cached_property
    def samplers(self) -> list[SamplerName]:
        names = (
            method.sampler(curve, Path(self.folder).absolute()) for curve in self.curves for method in self.methods
        )
        return sorted(dict.fromkeys(names), key=lambda name: not name.curve)

    @functools.cached_property
    def samplers_by_path(self) -> dict[str, SamplerName]:
        return {sampler.path: sampler for sampler in self.samplers}

    @functools.cached_property
    def samplers_by_columns(self) -> dict[tuple[str, str], SamplerName]:
        """The samplers, by their values in the tables' columns `curve` and `method`."""
        return {(sampler.curve, sampler.method_label): sampler for sampler in self.samplers}

    @functools.cached_property
    def entries(self) -> dict[str, IntegrandEntry]:
        return {entry.name: entry for entry in self.integrands}

    @property
    def measured(self) -> Measure[Any]:
        """The record of its measure."""
        return MEASURES[self.measure]

    @functools.cached_property
    def problems(self) -> dict[str, Problem]:
        """What the samplers are measured on, by name: integrands, models, or a problem that the measure supplies."""
        return {problem.name: problem for problem in self.measured.problems(self._records, self._fields)}

    @functools.cached_property
    def representatives(self) -> dict[str, str]:
        """For each problem, the first with the same files and inputs, so that a sweep's files are read only once."""
        first: dict[object, str] = {}
        return {f.name: first.setdefault(f.shares_inputs_with, f.name) for f in self.problems.values()}

    @property
    def distinct_problems(self) -> list[Problem]:
        """The representatives, each once."""
        return [self.problems[name] for name in dict.fromkeys(self.representatives.values())]

    @property
    def integrand_names(self) -> list[str]:
        return list(self.problems)

    def dimensions_of(self, problem: Problem) -> Sequence[int]:
        return problem.dimensions or self.dimensions

    def columns_of(self, problem: Problem) -> list[Problem]:
        """Return all the outputs of the function that this problem is one output of."""
        return [problem] if problem.columns == 1 else self._outputs_by_identity[problem.identity]

    @functools.cached_property
    def _outputs_by_identity(self) -> dict[str, list[Problem]]:
        outputs: dict[str, list[Problem]] = {}
        for problem in self.problems.values():
            outputs.setdefault(problem.identity, []).append(problem)
        return outputs

    @property
    def keeps_evaluations(self) -> bool:
        return any(f.keeps_evaluations for f in self.problems.values())

    @property
    def has_statistics(self) -> bool:
        return any(entry.statistics is not None for entry in self.integrands)

    @functools.cached_property
    def all_dimensions(self) -> list[int]:
        """Every dimension in which at least one problem is measured."""
        return sorted({d for problem in self.problems.values() for d in self.dimensions_of(problem)})

    @functools.cached_property
    def swept(self) -> list[str]:
        """The names of the swept parameters."""
        return list(dict.fromkeys(name for problem in self.problems.values() for name in problem.swept))

    def series(self) -> Iterator[tuple[SamplerName, int, Problem]]:
        """Yield each sampler with each problem in each of its dimensions, in the order of the tables."""
        for sampler in self.samplers:
            for d in self.all_dimensions:
                yield from ((sampler, d, f) for f in self.problems.values() if d in self.dimensions_of(f))

    @property
    def variables(self) -> list[str]:
        """The names of the numbers that are stored for each repetition."""
        return list(self.measured.variables)

    @property
    def uses_user_files(self) -> bool:
        return any(f.is_user_code for f in self.problems.values()) or any(
            method.is_user_code for method in self.methods
        )

    @property
    def working_path(self) -> Path:
        return Path() if self.working_folder is None else Path(self.folder, self.working_folder)

    def repetitions_of(self, sampler: SamplerName) -> int:
        return self.repetitions if sampler.random else 1

    def with_folder(self, folder: str) -> Self:
        """Return the same study in another `folder`. `model_copy` would keep cached records with the old paths."""
        return self.model_construct(self.model_fields_set | {"folder"}, **self._fields | {"folder": folder})

    def as_run(self) -> dict[str, Any]:
        """Return the settings with every default filled in, which read back as the same study."""
        settings = self.model_dump(mode="json", by_alias=True, exclude_none=True)
        settings["methods"] = [entry.as_run() for entry in self.methods]
        settings["integrands"] = [entry.as_run() for entry in self.integrands]
        settings["models"] = [entry.as_run() for entry in self.models]
        return {key: value for key, value in settings.items() if value != [] or key not in ("dimensions", "models")}

    @property
    def _fields(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in type(self).model_fields}

    @functools.cached_property
    def _records(self) -> list[Problem]:
        return [record for entry in self._distinct_entries for record in entry.records(Path(self.folder).absolute())]

    @property
    def _listed(self) -> Sequence[ProblemEntry]:
        return self.models or self.integrands

    @property
    def _distinct_entries(self) -> list[ProblemEntry]:
        return list({entry.name: entry for entry in self._listed}.values())

    @property
    def _noun(self) -> str:
        return "model" if self.models else "integrand"

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.measured.runs_chains:
            names_methods = "methods" in self.model_fields_set
            check_with_chains(self.samplers, self.integrands, self.models, names_methods=names_methods)
        else:
            check_without_chains(self.measured, self.samplers, self.models)
        self._check_names()
        for entry in self.integrands:
            check_simulator(entry, self.measured, self.samplers)
        if not self.dimensions and not (self._listed and all(entry.own_dimensions for entry in self._listed)):
            reason = (
                "needs at least one value" if "dimensions" in self.model_fields_set else "missing; this key is required"
            )
            raise ValueError(f"dimensions: {reason}, unless every {self._noun} sets its dimensions")
        highest = max(self.all_dimensions, default=1)
        self.measured.check(self.samplers, self._records, self.sizes[-1] * highest)
        self._check_limits()
        self._check_samplers()
        self.figures.check(self)
        return self

    def _check_names(self) -> None:
        key, count = f"{self._noun}s", sum(entry.count for entry in self._distinct_entries)
        if count > MAX_INTEGRANDS:
            raise ValueError(
                f"{key}: their parameters and outputs make {count:,} {key}, and the limit is "
                f"{MAX_INTEGRANDS:,}. Sweep fewer values, or split the study"
            )
        _reject_name_clashes(key, [(entry.name, entry) for entry in self._listed])
        _reject_name_clashes(key, [(f.name, id(f)) for f in self._records])
        baselines = [entry for entry in self.methods if not entry.sampler(self.curves[0], Path()).curve]
        _reject_name_clashes("methods", [(entry.name, entry) for entry in baselines])

    def _check_limits(self) -> None:
        """Check the size limits. Each integrand counts in all dimensions, since estimates.nc is a full array."""
        count = len(self.samplers) * len(self.all_dimensions) * len(self.problems) * len(self.sizes)
        if count > MAX_COMBINATIONS or count * self.repetitions > MAX_ESTIMATES:
            raise ValueError(
                f"the study has {count:,} combinations of sampler, dimension, integrand and sample size, with "
                f"{self.repetitions:,} repetitions each; the limits are {MAX_COMBINATIONS:,} combinations and 2^31 "
                "estimates in all. Split the study"
            )

    def _check_samplers(self) -> None:
        """Check that every sampler can make the largest design, and that at least one combination exists."""
        highest, largest = self.all_dimensions[-1], self.sizes[-1]
        for sampler in self.samplers:
            try:
                sampler.record.check(sampler, highest, largest if sampler.exists(highest, largest) else 1)
            except ValueError as error:
                raise ValueError(f"dimensions and sizes: for {sampler.label}, {error}") from None
        if not any(sampler.exists(d, n) for sampler in self.samplers for d in self.all_dimensions for n in self.sizes):
            raise ValueError(f"sizes: {self.samplers[0].record.gaps}")


def _reject_name_clashes(key: str, named: Sequence[tuple[str, object]]) -> None:
    first: dict[str, object] = {}
    for name, thing in named:
        if first.setdefault(name, thing) != thing:
            raise ValueError(f"{key}: two different entries are called {name!r}; rename one")
