"""A user's samplers: a `QMCEngine` class, or a function. Only jobs ever run their code."""

import copy
import inspect
import json
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from extgrid.arguments import Floats, Words
from extgrid.catalogue.methods.base import Method
from extgrid.catalogue.methods.spec import SamplerSpec
from extgrid.errors import StudyError
from extgrid.sampling import Sampler
from extgrid.sampling.foreign import MAX_COORDINATES
from extgrid.user_code import loading, sources, tracebacks
from extgrid.user_code.files import UserFiles

CHECKED_SIZE = 1024  # `verify` tests a sampler at the study's largest size up to this one
FEWEST_TO_VARY = 8  # a random design with fewer points may well be the same for two seeds


class SamplerError(Exception):
    """Marks an exception as coming from a user's sampler, and not from the integrand. The original is its cause."""


class DrawTime(NamedTuple):
    """The seconds that a design of n points takes: start + scale × n^power."""

    start: float = 1e-4
    scale: float = 5e-8
    power: float = 1


@dataclass
class UserMethod(Method):
    name: str
    reference: str
    is_engine: bool
    folder: Path
    options: Mapping[str, Any] = field(default_factory=dict)
    random: bool = True
    extensible: bool = False
    depends: Sequence[str] = ()
    draw_times: dict[int, DrawTime] = field(default_factory=dict)  # as measured, by dimension

    is_user_code = holds_design = True

    def curve_for(self, curve: str) -> str:
        return ""

    def build(self, sampler: SamplerSpec, d: int, n: int) -> Sampler:
        if n * d > MAX_COORDINATES:
            raise ValueError(
                f"a user-defined sampler's design is held in memory, so n × d can be at most 2^26, not {n} × {d}"
            )
        return _Points(self, d)

    def seconds(self, sampler: SamplerSpec, d: int, n: int) -> float:
        start, scale, power = self.draw_times.get(d, DrawTime())
        return float(start + scale * n**power)

    def draw(self, n: int, d: int, key: int) -> Floats:
        """Draw one design, and check its shape and range."""
        try:
            function, rng = loading.load(self.reference, self.folder), np.random.default_rng(key)
            source = function.with_keywords(copy.deepcopy(dict(self.options)))
            drawn = _engine(source, d, rng).random(n) if self.is_engine else source(n, d, rng)
            return _checked(drawn, n, d)
        except (Exception, SystemExit) as error:
            raise SamplerError from error

    def describe(self, error: SamplerError) -> str:
        return tracebacks.describe(error.__cause__ or error, self.reference, self.folder)

    def verify(self, d: int, sizes: Sequence[int]) -> None:
        n = max((size for size in sizes if size <= CHECKED_SIZE), default=sizes[0])
        design = self.draw(n, d, key=1)
        if not np.array_equal(design, self.draw(n, d, key=1)):
            raise SamplerError from ValueError(
                "it gave different points for the same seed. Take every random number from the `rng` that it is given"
            )
        varies = not np.array_equal(design, self.draw(n, d, key=2))
        if varies and not self.random:
            self._warn("it has `random: false` and runs once, but its points vary with rng")
        if self.random and not varies and n >= FEWEST_TO_VARY:
            self._warn("it gives the same points for every seed; give it `random: false`")
        if self.extensible and len(sizes) > 1:
            self._verify_extension(d, sizes)

    def _warn(self, message: str) -> None:
        warnings.warn_explicit(message, UserWarning, filename=f"the sampler {self.name}", lineno=0)

    def _verify_extension(self, d: int, sizes: Sequence[int]) -> None:
        largest = self.draw(sizes[-1], d, key=1)
        for n in dict.fromkeys([sizes[0], sizes[len(sizes) // 2 - 1], sizes[-2]]):
            if not np.allclose(self.draw(n, d, key=1), largest[:n], rtol=0, atol=1e-12):
                raise SamplerError from ValueError(
                    f"it has `extensible: true`, but its {n} points are not the first of its {sizes[-1]}. "
                    "Remove that key, so that each sample size is drawn separately"
                )

    def files(self) -> list[UserFiles]:
        """Return its code and data. An installed package is left out, and `inputs` has one digest for all of it."""
        references = [] if self._package() else [self.reference]
        return [UserFiles(f"methods: {self.name}", references, self.depends, self.folder)]

    def _package(self) -> Path | None:
        try:
            return sources.installed_package(self.reference, self.folder)
        except StudyError as error:
            raise StudyError(f"methods: {self.name}: {error}") from None

    def inputs(self) -> list[tuple[str, str]]:
        package = self._package()
        choice = self.reference if package else self.reference.rpartition(":")[2]
        return [
            ("the choice of sampler", f"{'engine' if self.is_engine else 'points'} {choice}"),
            ("its options", json.dumps(self.options, sort_keys=True)),
            ("`random` or `extensible`", f"random {self.random}, extensible {self.extensible}"),
            *([(f"the installed {package.stem}", sources.package_digest(package))] if package else []),
            *self.files()[0].inputs(),
        ]


class _Points(Sampler):
    def __init__(self, method: UserMethod, d: int) -> None:
        self.method, self.d, self.random, self.extensible = method, d, method.random, method.extensible

    def blocks(self, n: int, keys: Words) -> Iterator[Floats]:
        designs = np.stack([self.method.draw(n, self.d, int(key)) for key in keys])
        for start in range(0, n, self.block_size):
            yield designs[:, start : start + self.block_size]


def _engine(kind: Any, d: int, rng: np.random.Generator) -> Any:
    """Create an engine. Those written before SciPy 1.15 call their generator `seed`."""
    keywords = inspect.signature(kind.func).parameters
    engine = kind(d, **{"seed" if "seed" in keywords and "rng" not in keywords else "rng": rng})
    if not callable(getattr(engine, "random", None)):
        raise TypeError("an `engine` must be a scipy.stats.qmc.QMCEngine class; name a function under `points`")
    return engine


def _checked(drawn: Any, n: int, d: int) -> Floats:
    points = np.asarray(drawn)
    if points.dtype.kind not in "biuf":
        shown = "None" if drawn is None else f"{type(drawn).__name__} of {points.dtype}"
        raise TypeError(f"it must return an array of real numbers, of shape (n, d), but returned {shown}")
    if points.shape != (n, d) and (d, points.shape) != (1, (n,)):
        advice = "; transpose it" if points.shape == (d, n) else ""
        raise ValueError(f"it must return shape (n, d) = ({n}, {d}), but returned {points.shape}{advice}")
    points = points.astype(np.float64).reshape(n, d)
    if not (points.min() >= 0 and points.max() <= 1):
        row = int(np.flatnonzero(~((points >= 0) & (points <= 1)).all(axis=1))[0])
        raise ValueError(f"its points must lie in the unit cube, but row {row} of {n} is {points[row].tolist()}")
    return points
