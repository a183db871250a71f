"""The definition of a study. It serves the command line, the Snakefile and the reference of keys."""

import functools
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, TypeAdapter, ValidationError, model_validator

from extgrid.arguments import MAX_DIMENSION, MAX_POINTS, unknown
from extgrid.curves import CURVES
from extgrid.discrepancy import DEFAULT_WORK, MAX_COORDINATES
from extgrid.quadrature import ORACLE
from extgrid.quadrature.integrands import INTEGRANDS
from extgrid.sequences import MAX_BASE, METHODS
from extgrid.study import StudyError, values
from extgrid.study.reading import read_study_file
from extgrid.study.samplers import ADAPTIVE, ESTIMATORS, STUDY_METHODS, SamplerName

MAX_SIZES = 1000
MAX_REPETITIONS = 10**6
MAX_CELLS = 200_000
MAX_ESTIMATES = 2**31

DISCREPANCY = "star-discrepancy"  # stands in for the integrand where a study measures discrepancy


def _whole(low: int, high: int) -> BeforeValidator:
    return BeforeValidator(lambda value: values.parse_whole(value, low, high))


def _one_of(kind: str, names: Any) -> BeforeValidator:
    return BeforeValidator(values.choice(kind, names))


Listed = BeforeValidator(values.listed)
Name = Annotated[str, BeforeValidator(values.name)]
Real = Annotated[float, BeforeValidator(values.real)]
Size = Annotated[int, _whole(1, MAX_POINTS)]
Base = Annotated[int, _whole(2, MAX_BASE)]
Dimension = Annotated[int, _whole(1, MAX_DIMENSION)]


class Section(BaseModel):
    """A mapping with known keys."""

    model_config = ConfigDict(frozen=True)

    @classmethod
    def expand(cls, short: Any) -> Any:
        """Turn a short form into the mapping."""
        return short

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        data, keys = cls.expand(data), [field.alias or name for name, field in cls.model_fields.items()]
        if not isinstance(data, Mapping):
            raise ValueError(f"expected a mapping with the keys {', '.join(keys)}")
        for key in data:
            if key not in keys:
                raise ValueError(unknown("key", key, keys))
        return data


class Powers(Section):
    base: Base = Field(2, description="The sizes are powers of this.")
    first: Annotated[int, _whole(0, 32)] = Field(0, alias="from", description="The first exponent.")
    last: Annotated[int, _whole(0, 32)] = Field(alias="to", description="The last exponent.")
    times: Size = Field(1, description="A factor on every power.")

    def sizes(self) -> list[int]:
        if self.first > self.last:
            raise ValueError(f"`from` ({self.first}) must not be above `to` ({self.last})")
        if self.times * self.base**self.last > MAX_POINTS:
            raise ValueError(f"`to: {self.last}` gives a size above the limit of 2^32")
        return [self.times * self.base**k for k in range(self.first, self.last + 1)]


class Method(Section):
    name: Annotated[str, _one_of("method", STUDY_METHODS)] = Field(description="The method.")
    base: Base | None = Field(None, description="For `vdc` and `scrambled-vdc`, if not the curve's own.")

    @classmethod
    def expand(cls, short: Any) -> Any:
        return short if isinstance(short, Mapping) else {"name": short}

    @model_validator(mode="after")
    def _has_base(self) -> Self:
        if self.base is not None and not (self.name in METHODS and METHODS[self.name].has_base):
            raise ValueError(f"{self.name} has no base; only vdc and scrambled-vdc have")
        return self


def _integral(value: Any) -> Any:
    if isinstance(value, Mapping):
        return TypeAdapter(dict[Dimension, Real]).validate_python(value)
    return None if value is None else values.real(value)


class IntegrandEntry(Section):
    name: Name = Field(description="Its name in the results.")
    function: str | None = Field(
        None, description="`file.py:name` or `package.module:name`: a function from an (m, d) array to m values."
    )
    integral: Annotated[float | dict[int, float] | None, BeforeValidator(_integral)] = Field(
        None,
        description="The exact integral, or one a dimension: `{2: 1/6, 3: 13/64}`. Without it tables give variance.",
    )
    regularity: Annotated[str, _one_of("regularity", ["lipschitz", "discontinuous"])] | None = Field(
        None, description="`lipschitz` or `discontinuous`, to have the theorem's rate shown."
    )
    boundary: str | None = Field(
        None,
        description="For `boundary-oracle`: from two (m, d) arrays of corners, which boxes the integrand jumps in.",
    )
    depends: Annotated[list[str], Listed] = Field(
        [], description="Further files, such as data, whose change makes the results stale."
    )
    seconds: Annotated[Real, Field(gt=0, le=1e5)] = Field(
        2e-7, description="Roughly what one evaluation costs, for sizing jobs."
    )

    @classmethod
    def expand(cls, short: Any) -> Any:
        if isinstance(short, str) and ":" in short:
            short = {"function": short}
        entry = dict(short) if isinstance(short, Mapping) else {"name": short}
        if isinstance(entry.get("function"), str):
            return {"name": entry["function"].rpartition(":")[2]} | entry
        if set(entry) == {"name"}:
            return {"name": values.choice("integrand", INTEGRANDS)(entry["name"])}
        return entry

    @model_validator(mode="after")
    def _has_function(self) -> Self:
        if self.function is None and self.model_fields_set != {"name"}:
            raise ValueError("needs a `function`, such as model.py:payoff; a built-in integrand takes no settings")
        return self

    def exact_integral(self, d: int) -> float | None:
        if self.function is None:
            return INTEGRANDS[self.name].integral(d)
        return self.integral.get(d) if isinstance(self.integral, dict) else self.integral

    @property
    def jumps(self) -> bool | None:
        if self.function is None:
            return INTEGRANDS[self.name].jumps_in is not None
        return None if self.regularity is None else self.regularity == "discontinuous"


class Fit(Section):
    smallest: Size = Field(1, alias="from", description="The smallest n that slopes are fitted through.")
    largest: Size = Field(MAX_POINTS, alias="to", description="The largest.")
    resamples: Annotated[int, _whole(100, 10_000)] = Field(1000, description="Bootstrap resamples.")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.smallest > self.largest:
            raise ValueError(f"`from` ({self.smallest}) must not be above `to` ({self.largest})")
        return self


class Figures(Section):
    dpi: Annotated[int, _whole(30, 600)] = Field(150, description="The resolution of the PNG files.")
    illustrations: Annotated[list[Annotated[str, _one_of("illustration", [*CURVES, ADAPTIVE])]], Listed] = Field(
        [], description="Curves to draw the paper's Figures 1 to 5 for; and `adaptive`, for where its points go."
    )


def _sizes(value: Any) -> list[int]:
    sizes: set[int] = set()
    for item in values.listed(value):
        sizes.update(
            Powers.model_validate(item).sizes() if isinstance(item, Mapping) else [_SIZE.validate_python(item)]
        )
        if len(sizes) > MAX_SIZES:
            raise ValueError(f"a study can have at most {MAX_SIZES} sizes")
    return sorted(sizes)


_SIZE: TypeAdapter[int] = TypeAdapter(Size)


class Study(Section):
    name: Name = Field("study", description="Results go to `results/<name>/`. If absent, the file's stem.")
    seed: Annotated[int, _whole(0, 2**63 - 1)] = Field(0, description="Sets every random number.")
    measure: Annotated[Literal["error", "discrepancy"], _one_of("measure", ["error", "discrepancy"])] = Field(
        "error", description="`error` of integration, or star `discrepancy`."
    )
    curves: Annotated[list[Annotated[str, _one_of("curve", CURVES)]], Listed] = Field(
        ["hilbert"], min_length=1, description=", ".join(f"`{name}`" for name in CURVES) + "."
    )
    methods: Annotated[list[Method], Listed] = Field(
        ["scrambled-vdc"],
        validate_default=True,
        min_length=1,
        description=", ".join(f"`{name}`" for name in STUDY_METHODS) + "; or a mapping.",
    )
    dimensions: Annotated[list[Dimension], Listed] = Field(
        min_length=1, description="From 1 to 64; to 16 for Sierpinski."
    )
    integrands: Annotated[list[IntegrandEntry], Listed] = Field(
        [],
        description=", ".join(f"`{name}`" for name in INTEGRANDS)
        + "; or a mapping for your own. Needed to measure error.",
    )
    sizes: Annotated[list[int], BeforeValidator(_sizes)] = Field(
        min_length=1, description="Sample sizes up to 2^32: numbers, mappings that give powers, or a list of both."
    )
    repetitions: Annotated[int, _whole(1, MAX_REPETITIONS)] = Field(
        100, description="Independent repetitions of each random method. A deterministic one runs once."
    )
    fit: Fit = Field({}, validate_default=True, description="How slopes are fitted.")
    figures: Figures = Field({}, validate_default=True, description="What is drawn.")
    discrepancy_work: Annotated[int, _whole(1, 2**50)] = Field(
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
    def integrand_names(self) -> list[str]:
        return list(self.entries) if self.measure == "error" else [DISCREPANCY]

    @property
    def variables(self) -> list[str]:
        """What is stored for each repetition. A discrepancy is a pair of bounds."""
        return ["estimate", "upper"] if self.measure == "discrepancy" else ["estimate"]

    def repetitions_of(self, sampler: SamplerName) -> int:
        return self.repetitions if sampler.random else 1

    def as_run(self) -> dict[str, Any]:
        """The settings with every default filled in, which read back as the same study."""
        settings = self.model_dump(mode="json", by_alias=True, exclude_none=True)
        settings["methods"] = [entry if "base" in entry else entry["name"] for entry in settings["methods"]]
        settings["integrands"] = [entry if "function" in entry else entry["name"] for entry in settings["integrands"]]
        return settings

    @model_validator(mode="after")
    def _possible(self) -> Self:
        self.dimensions[:] = sorted(set(self.dimensions))
        self._check_integrands()
        cells = len(self.samplers) * len(self.dimensions) * len(self.integrand_names) * len(self.sizes)
        if cells > MAX_CELLS or cells * self.repetitions > MAX_ESTIMATES:
            raise ValueError(
                f"the grid has {cells:,} cells (samplers × dimensions × integrands × sizes) of {self.repetitions:,} "
                f"repetitions; the limits are {MAX_CELLS:,} cells and 2^31 estimates in all. Split the study"
            )
        for sampler in self.samplers:
            sizes = [n for n in self.sizes[-1:] if sampler.exists(self.dimensions[-1], n)]
            try:
                sampler.build(self.dimensions[-1], *sizes)
            except ValueError as error:
                raise ValueError(f"dimensions and sizes: for {sampler.label}, {error}") from None
        if not any(sampler.exists(d, n) for sampler in self.samplers for d in self.dimensions for n in self.sizes):
            raise ValueError("sizes: a jittered grid exists only at n = m^d, and no size is of that form")
        return self

    def _check_integrands(self) -> None:
        methods = {method.name for method in self.methods}
        if self.measure == "discrepancy":
            if self.integrands or methods & set(ESTIMATORS):
                raise ValueError("measure: discrepancy takes no integrands, and neither boundary-oracle nor adaptive")
            if self.sizes[-1] * self.dimensions[-1] > MAX_COORDINATES:
                raise ValueError("sizes: to measure discrepancy, n × d can be at most 2^26")
        elif not self.integrands:
            raise ValueError("integrands: missing. Name at least one, as in `integrands: [smooth]`")
        for entry in self.integrands:
            if entry != self.entries[entry.name]:
                raise ValueError(f"integrands: two different ones are called {entry.name!r}; rename one")
            if ORACLE in methods and entry.function and not entry.boundary:
                raise ValueError(f"integrands: {entry.name} needs a `boundary` function for the method {ORACLE}")


def load_study(files: Sequence[Path], overrides: Mapping[str, Any] | None = None) -> Study:
    """Read and check a study. Later files, and then `overrides`, replace whole keys of earlier ones.

    The study's `folder` comes back relative to the working directory.
    """
    settings: dict[str, Any] = {"name": values.name_from(files[-1].stem)}
    home = files[-1].parent
    for file in files:
        settings |= (keys := read_study_file(file))
        home = file.parent if "integrands" in keys else home
    try:
        study = Study.model_validate(settings | dict(overrides or {}))
    except ValidationError as error:
        faults = [_describe(fault) for fault in error.errors()[:10]]
        raise StudyError(f"{files[-1]}: " + "\n  ".join(faults)) from None
    own = any(entry.function for entry in study.integrands)
    return study.model_copy(update={"folder": os.path.relpath((home / study.folder).resolve()) if own else "."})


def _describe(fault: Any) -> str:
    place = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in fault["loc"]).lstrip(".")
    messages = {"missing": "missing; this key is needed", "too_short": "needs at least one value"}
    message = messages.get(fault["type"], fault["msg"].removeprefix("Value error, "))
    return f"{place}: {message}" if place else message
