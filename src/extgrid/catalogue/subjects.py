"""What a study measures its samplers on. It stands on the axis `integrand` of the results."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING

from extgrid.arguments import Floats, Words

if TYPE_CHECKING:
    from extgrid.catalogue.samplers import SamplerName


class Subject(ABC):
    """An integrand, or what stands in for one where a measure needs none."""

    name: str
    shipped = False  # with the package, so that it cannot change while the package does not
    own = False  # the user's: it may be slow, and its faults are theirs to mend

    @abstractmethod
    def values(self, sampler: "SamplerName", d: int, sizes: Sequence[int], keys: Words) -> Floats:
        """Return what is stored (variable, size, key). Several sizes come together only if the sampler extends."""

    @abstractmethod
    def seconds(self, d: int, n: int) -> float:
        """Roughly how long it takes on one design, once the points are made."""

    # What its results rest on. The user's part is read and never run; the package's part is run and never read.

    def inputs(self, with_boundary: bool) -> list[tuple[str, str]]:
        """What the user gave: for each thing, its name in a message and a text that changes when it does."""
        return []

    def probe(self, d: int, with_boundary: bool) -> list[Floats]:
        """The answers of the package's code to fixed questions."""
        return []
