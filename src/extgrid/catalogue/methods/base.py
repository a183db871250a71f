"""The base class of methods, with everything that a study needs from one."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple, Protocol, Self

from extgrid.arguments import Floats, Words
from extgrid.catalogue import probes
from extgrid.catalogue.methods.spec import SamplerSpec
from extgrid.quadrature.averages import averages, column_averages
from extgrid.quadrature.evaluation import Evaluator, Function
from extgrid.quadrature.exact import Boxes
from extgrid.sampling import Sampler
from extgrid.user_code.files import UserFiles


class Cost(NamedTuple):
    """Nanoseconds on one core. They are only used to plan jobs, so an error of a factor of two or three is harmless."""

    point: float
    coordinate: float
    design: float = 0
    axis: float = 0  # for each axis of each design

    def seconds(self, d: int, n: int) -> float:
        return 1e-9 * (self.design + self.axis * d + n * (self.point + self.coordinate * d))


class Style(NamedTuple):
    """How a method is drawn in every study. A missing colour or marker is derived from the method's name."""

    colour: int | None = None  # its place in the figures' palette
    marker: str | None = None  # as Matplotlib names it
    gloss: str = ""  # what a legend adds to a name that could mislead
    mistaken_for: str = ""  # what the name could be mistaken for
    joined: bool = True  # whether a line joins its markers
    shares_rate: bool = False  # it converges at the curves' rate, so that their constants can be compared


Look = Style  # its name in version 0.2.0, which records from outside may use


class Bound(NamedTuple):
    """A proved upper bound on the star discrepancy."""

    theorem: str
    value: float


class KnownVariances(Protocol):
    """What a method needs from an integrand's record to work out its exact mean squared error."""

    additive: bool

    def variance(self, d: int) -> float | None: ...

    def stratified_mse(self, boxes: Boxes) -> float | None: ...


class Method(ABC):
    """A way to estimate an integral. One record serves every curve and base, which a `SamplerSpec` adds."""

    name: str
    random = True
    extensible = False  # a smaller design is the beginning of a larger one
    has_base = False
    needs_integrand = False  # its points depend on f, so it cannot generate them alone
    needs_boundary = False  # it asks f which boxes its jumps pass through
    runs_chains = False  # it runs chain models, and takes no integrand
    holds_design = False  # it keeps a whole design in memory, and not one block at a time
    gaps = ""  # if it does not exist at some sizes, a message that says why
    look = Style()
    illustrations: tuple[str, ...] = ()  # the kinds of picture that `figures` can ask of it

    @functools.cached_property
    def is_user_code(self) -> bool:
        """Whether it runs a user's code, which may be slow or fail. Records for version 0.2.0 set `own` instead."""
        return getattr(self, "own", False)

    def drawn(self, colour: int, marker: str, gloss: str = "", mistaken_for: str = "") -> Self:
        """Set the record's style, and return the record."""
        self.look = self.look._replace(colour=colour, marker=marker, gloss=gloss, mistaken_for=mistaken_for)
        return self

    # Where it exists

    def curve_for(self, curve: str) -> str:
        """Return the curve that it runs on when a study asks for `curve`; empty for none."""
        return curve

    def exists(self, d: int, n: int) -> bool:
        """Return whether it has a design with this d and n. A study leaves out the combinations where it does not."""
        return True

    @abstractmethod
    def build(self, sampler: SamplerSpec, d: int, n: int) -> Sampler:
        """Return the source of its points. Raise ValueError if it does not support this d or n."""

    def check(self, sampler: SamplerSpec, d: int, n: int) -> None:
        """Raise ValueError if it does not support this d or n."""
        self.build(sampler, d, n)

    # How it estimates, and at what cost

    @property
    def averages_points(self) -> bool:
        """Whether its estimate is the plain mean over its points, as it is unless one of the next two is overridden."""
        return type(self).estimates is Method.estimates and type(self).column_estimates is Method.column_estimates

    def estimates(self, sampler: SamplerSpec, f: Evaluator, sizes: Sequence[int], keys: Words) -> Floats:
        """Return the mean of f (size, key), from at most n evaluations each."""
        return averages(f, self.build(sampler, f.d, 1), sizes, keys)

    def column_estimates(self, sampler: SamplerSpec, f: Evaluator, sizes: Sequence[int], keys: Words) -> Floats:
        """Return the means (size, key, column) of an f that has several outputs or has distributions."""
        return column_averages(f, self.build(sampler, f.d, 1), sizes, keys)

    def verify(self, d: int, sizes: Sequence[int]) -> None:
        """Test the properties that the study declares for it, such as being extensible. A job calls this first."""
        return

    @abstractmethod
    def seconds(self, sampler: SamplerSpec, d: int, n: int) -> float:
        """Return roughly how long one design takes to make."""

    # What decides whether stored results are still valid

    probe_integrands: tuple[Function, ...] = (probes.checksum,)

    def files(self) -> list[UserFiles]:
        """Return the user's code and data that it uses."""
        return []

    def inputs(self) -> list[tuple[str, str]]:
        """Return a pair for each user's setting or file: its name for messages, and a text that changes with it."""
        return []

    def algorithms(self, has_distributions: bool) -> dict[str, int]:
        """Return the version of each of its algorithms that has more branches than the probes can reach.

        Stored results are sampled again when a version changes. If they record none for an algorithm, it was at version
        1.
        """
        return {}

    def probe_distributions(self, sampler: SamplerSpec, d: int, keys: Words) -> list[Floats]:
        """Return results of `column_estimates` with distributions, if it has a separate algorithm for those."""
        return []

    def probe_columns(self, sampler: SamplerSpec, keys: Words) -> list[Floats]:
        """Return results of `column_estimates`, if that runs code which `estimates` does not."""
        return []

    def probe_points(self, sampler: SamplerSpec, d: int, n: int, keys: Words) -> list[Floats]:
        return probes.stretches_of(self.build(sampler, d, n), n, keys)

    def probe_sizes(self, sampler: SamplerSpec, d: int) -> list[int]:
        """Return the sizes at which whole estimates are probed: powers of both bases, and one that spans two blocks."""
        return [1, 5, 64, 729, self.build(sampler, d, 1).block_size + 7]

    # Theoretical results. An exponent is the power of n in a bound that is valid at these sizes, ignoring logarithms.

    def error_exponent(self, sampler: SamplerSpec, d: int, jumps: bool | None, sizes: Sequence[int]) -> float | None:
        """Return the exponent for the mean squared error. `jumps` is None if nothing is known of the integrand."""
        return None

    def exact_mse(self, sampler: SamplerSpec, f: KnownVariances, d: int, n: int) -> float | None:
        return None

    def discrepancy_exponent(self, sampler: SamplerSpec, d: int, sizes: Sequence[int]) -> float | None:
        return None

    def discrepancy_bound(self, sampler: SamplerSpec, d: int, n: int) -> Bound | None:
        return None
