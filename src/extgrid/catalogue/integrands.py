"""The integrands that a study can name: the built-in ones, and a user's own."""

import functools
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from extgrid.arguments import Floats, Words
from extgrid.catalogue import probes, user_code, user_sources
from extgrid.catalogue.subjects import Subject
from extgrid.catalogue.table import Table
from extgrid.errors import StudyError
from extgrid.quadrature import integrands as library
from extgrid.quadrature.evaluation import Evaluator, Function
from extgrid.quadrature.exact import Boxes

if TYPE_CHECKING:
    from extgrid.catalogue.samplers import SamplerName


class Integrand(Subject):
    """A function on the unit cube, and what is known about it."""

    jumps: bool | None  # False if it is Lipschitz, and None if nobody has said
    knows_boundary: bool
    additive = False  # the sum over the axes of what it is on a line

    @abstractmethod
    def function(self, with_boundary: bool) -> Function:
        """Return f, with the attribute `meets_boundary` if that is asked for."""

    @abstractmethod
    def integral(self, d: int) -> float | None:
        """The exact value, if it is known."""

    def stratified_mse(self, boxes: Boxes) -> float | None:
        """The exact mean squared error with one uniform point in each box, if it is known."""
        return None

    def values(self, sampler: "SamplerName", d: int, sizes: Sequence[int], keys: Words) -> Floats:
        f = Evaluator(self.function(sampler.record.needs_boundary), d)
        return sampler.record.estimates(sampler, f, sizes, keys)[None]


class BuiltIn(Integrand):
    """One of the library's test integrands."""

    knows_boundary = True

    def __init__(self, name: str, f: library.Integrand) -> None:
        self.shipped = library.INTEGRANDS.get(name) is f
        self.name, self.f, self.jumps = name, f, f.jumps_in is not None
        self.additive = f.additive
        self._mse: dict[Boxes, float] = {}

    def function(self, with_boundary: bool) -> Function:
        return self.f

    def integral(self, d: int) -> float | None:
        return self.f.integral(d)

    def stratified_mse(self, boxes: Boxes) -> float | None:
        if self.f.exact_mse is not None and boxes not in self._mse:
            self._mse[boxes] = float(self.f.exact_mse(boxes))
        return self._mse.get(boxes)

    def seconds(self, d: int, n: int) -> float:
        return n * 1e-9 * (3 + d)

    def probe(self, d: int, with_boundary: bool) -> list[Floats]:
        points = probes.scattered_points(d)
        values, edge = np.asarray(self.f(points), float), probes.edge_of_support(self.f, points)
        answers = [values if self.f.portable else probes.rounded(probes.totals(values)), edge]
        if with_boundary:
            centres = np.concatenate([points, edge])
            reach = probes.uniform((len(centres), 1), seed=4) / (4 * d)
            answers.append(self.f.meets_boundary(centres - reach, centres + reach).astype(float))
        return answers


@dataclass
class Own(Integrand):
    """A user's function, which only jobs ever run."""

    name: str
    reference: str  # file.py:name or package.module:name
    boundary: str | None  # the same, for the function that says where it jumps
    depends: list[str]
    folder: Path  # where those paths start
    integrals: float | dict[int, float] | None
    jumps: bool | None
    evaluation_seconds: float

    own = True

    def __post_init__(self) -> None:
        self.knows_boundary = self.boundary is not None
        self._load = functools.cache(functools.partial(user_code.load, folder=self.folder))

    def function(self, with_boundary: bool) -> Function:
        function: Callable[[Floats], Any] = functools.partial(self._load(self.reference))
        if with_boundary and self.boundary:
            vars(function)["meets_boundary"] = self._load(self.boundary)
        return function

    def integral(self, d: int) -> float | None:
        return self.integrals.get(d) if isinstance(self.integrals, dict) else self.integrals

    def seconds(self, d: int, n: int) -> float:
        return n * self.evaluation_seconds

    def inputs(self, with_boundary: bool) -> list[tuple[str, str]]:
        try:
            files = [(self._shown(file), user_sources.meaning(file)) for file in self.files(with_boundary)]
        except StudyError as error:
            raise StudyError(f"integrands: {self.name}: {error}") from None
        except OSError as error:
            raise StudyError(f"integrands: {self.name}: cannot read {error.filename}: {error.strerror}") from None
        return [("the choice of function", " ".join([self.name, *self.function_names(with_boundary)])), *files]

    def function_names(self, with_boundary: bool) -> list[str]:
        return [reference.rpartition(":")[2] for reference in self._references(with_boundary)]

    def files(self, with_boundary: bool) -> list[Path]:
        """Its source, the user's modules that this imports, and its data."""
        folder, references = self.folder.resolve(), self._references(with_boundary)
        code = [file for reference in references for file in user_sources.sources(reference, folder)]
        return [*code, *(folder / name for name in self.depends)]

    def _references(self, with_boundary: bool) -> list[str]:
        return [self.reference, self.boundary] if with_boundary and self.boundary else [self.reference]

    def _shown(self, file: Path) -> str:
        folder = self.folder.resolve()
        return str(file.relative_to(folder) if file.is_relative_to(folder) else file)


INTEGRANDS: Table[Integrand] = Table(*(BuiltIn(name, f) for name, f in library.INTEGRANDS.items()))
