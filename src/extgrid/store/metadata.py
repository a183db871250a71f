"""The metadata of a shard in a raw file: what its numbers depend on, what they cost, and which points failed."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from extgrid.user_code.files import LoadedFile

# For each thing that the user gave, its name in a message and a text that changes when it does.
Inputs = Sequence[Sequence[str]]


class FailedPoint(NamedTuple):
    """A point at which a function raised or was not finite, each time that it was tried."""

    integrand: str  # its identity
    repetition: int
    point: int
    x: tuple[float, ...]
    error: str


class Metadata(NamedTuple):
    """A shard's metadata.

    The field names are part of the stored format. Older files lack some of the fields that have defaults.
    """

    code: str  # the digest of the package that gave the fingerprints
    integrands: list[str]  # their identities, in the order of the shard's axis
    inputs: Mapping[str, Inputs]  # of each integrand
    fingerprints: dict[str, str]  # the package's answer to each probe, by the probe's key
    sampler_inputs: Inputs = ()
    seconds: Sequence[Any] = ()  # of processor time for one repetition (dimension, integrand, n); empty if not timed
    warnings: Sequence[str] = ()  # from the user's code
    algorithms: Mapping[str, int] | None = None  # their versions; one that is not named was at version 1
    loaded: Sequence[LoadedFile] | None = None  # code that the job loaded beyond its inputs; None if not recorded
    accepted: Sequence[str] = ()  # edits since the sampling that the user declared harmless

    # The rest is for a range of points. Its `seconds` has one entry in place of those for each n.
    set_up_seconds: float = 0  # the part of `seconds` that does not grow with the number of points
    costs: Sequence[Sequence[float]] = ()  # of each integrand: elapsed seconds for each point, and for each call
    failures: Sequence[FailedPoint] = ()

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> "Metadata":
        metadata = cls(**fields)
        return metadata._replace(
            loaded=metadata.loaded and [LoadedFile(*file) for file in metadata.loaded],
            failures=[FailedPoint(f, r, point, tuple(x), error) for f, r, point, x, error in metadata.failures],
        )


UNKNOWN = Metadata("", [], {}, {})  # of a file in format 1 or 2 that is damaged, or whose origin is unknown
