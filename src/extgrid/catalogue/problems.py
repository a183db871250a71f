"""What a study measures its samplers on. It stands on the axis `integrand` of the results."""

import copy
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
    """What a function costs, in seconds. For a chain that is one step without sorting, and a point is a particle."""

    point: float = 2e-7
    call: float = 0
    steps: float = 1
    width: float = 0  # of a chain's states or its uniform numbers, whichever is more; zero if unknown
    sorted_width: float = 0  # of what it is sorted by


def identity_of(name: str, parameters: Mapping[str, Any]) -> str:
    return f"{name} {json.dumps(parameters, sort_keys=True)}" if parameters else name


class Problem(ABC):
    """An integrand, or what stands in for one where a measure needs none."""

    name: str
    noun = "integrand"  # in messages
    shipped = False  # with the package, so that it cannot change while the package does not
    is_user_code = False  # the user's: it may be slow, and its faults are theirs to mend
    dimensions: Sequence[int] | None = None  # in place of the study's
    swept: Mapping[str, Any] = MappingProxyType({})  # the parameters in which it differs from the rest of its family
    column, columns = 0, 1  # its place among the problems that one set of evaluations gives
    stored_integrals: Mapping[int, float] = MappingProxyType({})  # by dimension, as estimates.nc has them
    has_distributions = False
    elaborate = False  # it has several columns or distributions, which some methods treat in another way

    @property
    def identity(self) -> str:
        """What seeds and raw files know it by. The columns of one function share it."""
        return self.name

    @property
    def family(self) -> str:
        """Its name without the swept parameters."""
        return self.name

    @property
    def fallible(self) -> bool:
        """Whether a fault in it may be the user's to mend, and so is shown with its cell and without a traceback."""
        return self.is_user_code

    def in_dimensions(self, dimensions: Sequence[int] | None) -> Self:
        if dimensions is None:
            return self
        restricted = copy.copy(self)
        restricted.dimensions = dimensions
        return restricted

    @abstractmethod
    def values(self, sampler: SamplerName, d: int, sizes: Sequence[int], keys: Words) -> Floats:
        """Return what is stored (variable, column, size, key). Sizes come together only if the sampler extends."""

    @abstractmethod
    def seconds(self, d: int, n: int) -> float:
        """Roughly how long it takes on one design, once the points are made."""

    def repetition_seconds(self, sampler: SamplerName, d: int, n: int) -> float:
        """The same with the sampler's part."""
        return sampler.seconds(d, n) + self.seconds(d, n)

    def held_bytes(self, d: int, n: int) -> int:
        """The memory that it needs beside the sampler's, if that grows with n."""
        return 0

    def call_seconds(self, d: int) -> float:
        """And how much more for each batch of designs."""
        return 0

    def integral_from_code(self, d: int) -> float | None:
        """Its exact value, if that takes running the user's code. estimates.nc then keeps it."""
        return None

    def describe(self, error: BaseException) -> str:
        """Show a fault of the user's, with its file and line."""
        return tracebacks.describe(error)

    def check(self, d: int) -> None:
        """Raise ValueError for a fault that shows without running the user's code."""
        return

    # What its results rest on. The user's part is read and never run; the package's part is run and never read.

    def files(self) -> list[UserFiles]:
        """The user's code and data that it uses."""
        return []

    def inputs(self, with_boundary: bool) -> list[tuple[str, str]]:
        """What the user gave: for each thing, its name in a message and a text that changes when it does."""
        return []

    def algorithms(self) -> dict[str, int]:
        """The versions of any algorithms that its numbers rest on, as in `Method.algorithms`."""
        return {}

    def probe(self, d: int, with_boundary: bool) -> list[Floats]:
        """The answers of the package's code to fixed questions."""
        return []
