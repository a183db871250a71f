"""A problem is what a study measures its samplers on. The results list problems along their axis `integrand`."""

import copy
import functools
import json
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple, Self

from extgrid.arguments import Floats, Words
from extgrid.catalogue.samplers import SamplerName
from extgrid.user_code import tracebacks
from extgrid.user_code.files import UserFiles


class EvaluationCost(NamedTuple):
    """What a function costs. For a chain, a call is one step without sorting, and a point is a particle."""

    point: float = 2e-7  # seconds for each point
    call: float = 0  # seconds for each call, whatever its number of points
    steps: float = 1
    width: float = 0  # the coordinates of a chain's state or its uniform numbers, whichever is more; zero if unknown
    sorted_width: float = 0  # the coordinates that a chain is sorted by


def identity_of(name: str, parameters: Mapping[str, Any]) -> str:
    return f"{name} {json.dumps(parameters, sort_keys=True)}" if parameters else name


class Problem(ABC):
    """An integrand, a chain model, or something that a measure computes from the points alone."""

    name: str
    noun = "integrand"  # what messages call it
    shipped = False  # it is part of the package, so it need not be probed again until the package changes
    dimensions: Sequence[int] | None = None  # in place of the study's
    swept: Mapping[str, Any] = MappingProxyType({})  # its value of each swept parameter
    column, columns = 0, 1  # which output of its function it is, and how many outputs there are
    stored_integrals: Mapping[int, float] = MappingProxyType({})  # exact values read from estimates.nc, by dimension
    has_distributions = False
    needs_column_estimates = False  # it has several outputs, or distributions
    keeps_evaluations = False
    replacement: float | None = None  # the value for a point that fails; without one, the run fails

    @functools.cached_property
    def is_user_code(self) -> bool:
        """Whether it runs a user's code, which may be slow or fail. Records for version 0.2.0 set `own` instead."""
        return getattr(self, "own", False)

    @property
    def identity(self) -> str:
        """The text that identifies it in seeds and raw files. All outputs of one function have the same."""
        return self.name

    @property
    def family(self) -> str:
        """Its name without the swept parameters."""
        return self.name

    @property
    def may_fail_by_user_error(self) -> bool:
        """Whether an exception in it may be the user's mistake, and so is reported without a traceback."""
        return self.is_user_code

    def in_dimensions(self, dimensions: Sequence[int] | None) -> Self:
        if dimensions is None:
            return self
        restricted = copy.copy(self)
        restricted.dimensions = dimensions
        return restricted

    def sums_points(self, sampler: SamplerName) -> bool:
        """Return whether its estimates are averages over the sampler's points, so that a job can take any range."""
        return False

    def variance(self, d: int) -> float | None:
        """Return the exact variance σ² of one Monte Carlo point, if it is known and n points have the variance σ²/n."""
        return None

    def designs(self, d: int) -> int:
        """Return the number of designs at which it is evaluated: the sampler's, and any for Sobol' indices."""
        return 1

    @abstractmethod
    def values(self, sampler: SamplerName, d: int, sizes: Sequence[int], keys: Words) -> Floats:
        """Return the numbers to store (variable, column, size, key). Only an extensible sampler gets several sizes."""

    @abstractmethod
    def seconds(self, d: int, n: int) -> float:
        """Return roughly how long it takes on one design, once the points are made."""

    def repetition_seconds(self, sampler: SamplerName, d: int, n: int) -> float:
        """Return roughly how long one repetition takes, including the making of its points."""
        return sampler.seconds(d, n) + self.seconds(d, n)

    def held_bytes(self, d: int, n: int) -> int:
        """Return the memory that it needs beside the sampler's, if that grows with n."""
        return 0

    def call_seconds(self, d: int) -> float:
        """Return the fixed cost of each call of its function, which is paid once for a batch of designs."""
        return 0

    def has_code_for_integral(self, d: int) -> bool:
        """Say whether its exact value in dimension d comes from a function of the user's."""
        return False

    def integral_from_code(self, d: int) -> float | None:
        """Run the user's function for its exact value, if it has one. The result is stored in estimates.nc."""
        return None

    def describe(self, error: BaseException) -> str:
        """Describe an exception in the user's code, with its file and line."""
        return tracebacks.describe(error)

    def check(self, d: int) -> None:
        """Raise ValueError for an error that can be found without running the user's code."""
        return

    def check_sampler(self, sampler: SamplerName, d: int) -> None:
        """Raise ValueError if this sampler cannot run it in dimension d."""
        return

    # What decides whether stored results are still valid. The user's files are compared by their contents, without
    # running them. The package's code is compared by its answers to probes.

    @property
    def shares_inputs_with(self) -> object:
        """A key that is equal for problems whose `files` and `inputs` are equal."""
        return self.name

    def files(self) -> list[UserFiles]:
        """Return the user's code and data that it uses."""
        return []

    def sampling_files(self) -> list[UserFiles]:
        """Return the files that its estimates depend on. Any others are only for its exact value."""
        return self.files()[:1]

    def inputs(self, with_boundary: bool) -> list[tuple[str, str]]:
        """Return a pair for each user's setting or file: its name for messages, and a text that changes with it."""
        return []

    def probe_distributions(self, d: int) -> list[Floats]:
        """Return where its distributions map some fixed points, if it has any."""
        return []

    def needs_safeguards(self, d: int) -> bool:
        """Return whether it has distributions that version 0.2.0 could sample wrongly."""
        return False

    def probe(self, d: int, with_boundary: bool) -> list[Floats]:
        """Return what its code computes for some fixed inputs."""
        return []
