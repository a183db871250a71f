"""What a user's integrands and chains share: their files, and an exact value in any of its forms."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from extgrid.catalogue import expressions
from extgrid.catalogue.problems import Problem
from extgrid.catalogue.user_models import Model
from extgrid.errors import StudyError
from extgrid.user_code import tracebacks
from extgrid.user_code.files import UserFiles

# A number, an expression or file.py:name; or a mapping from dimensions to these.
Integral = float | str | Mapping[int, float | str] | None


class UserProblem(Problem):
    """A user's code with one choice of its parameters."""

    model: Model
    stated_integral: Integral

    is_user_code = True
    exact_key, exact_noun = "integral", "integral"  # what a study and a message call its exact value

    @property
    def identity(self) -> str:
        return self.model.identity

    def describe(self, error: BaseException) -> str:
        return tracebacks.describe(error, self.model.reference, self.model.folder)

    def check(self, d: int) -> None:
        try:
            self.integral(d)
        except ValueError as error:
            raise ValueError(f"{self.exact_key}: {error}") from None

    # Its exact value

    def integral(self, d: int) -> float | None:
        stated = self._stated(d)
        if _is_code(stated):
            return self.stored_integrals.get(d)
        value = expressions.evaluate(stated, {"d": d, **self.model.parameters}) if isinstance(stated, str) else stated
        if value is not None and not math.isfinite(value):
            raise ValueError(f"expected a finite number, but {stated} is {value}")
        return value

    def has_code_for_integral(self, d: int) -> bool:
        return _is_code(self._stated(d))

    def integral_from_code(self, d: int) -> float | None:
        reference = self._stated(d)
        if not _is_code(reference):
            return None
        try:
            result = self.model.bound(str(reference))(d)
            return _one_integral(result, self.model.outputs, self.column, self.exact_noun)
        except (Exception, SystemExit) as error:
            details = tracebacks.describe(error, str(reference), self.model.folder)
            raise StudyError(f"the {self.exact_noun} of {self.name} failed in dimension {d}:\n{details}") from None

    def _stated(self, d: int) -> float | str | None:
        return self.stated_integral.get(d) if isinstance(self.stated_integral, Mapping) else self.stated_integral

    # What decides whether stored results are still valid

    @property
    def shares_inputs_with(self) -> object:
        return self.model.name, self.column

    def files(self) -> list[UserFiles]:
        stated, sampled = self.stated_integral, self.model.files(with_boundary=True)
        code = [str(text) for text in (stated.values() if isinstance(stated, Mapping) else [stated]) if _is_code(text)]
        return [sampled, UserFiles(f"{sampled.owner}: {self.exact_key}", code, (), self.model.folder)]

    def inputs(self, with_boundary: bool) -> list[tuple[str, str]]:
        files = self.model.files(with_boundary)
        choice = " ".join([self.model.name, *files.names()])
        return [("the choice of function", choice), *files.inputs(), *self.model.settings()]


def _is_code(integral: Any) -> bool:
    return isinstance(integral, str) and ":" in integral


def _one_integral(result: Any, outputs: Sequence[str], column: int, noun: str) -> float | None:
    if isinstance(result, Mapping) and outputs:
        result = result.get(outputs[column])
    elif np.ndim(result) == 1 and len(result) == (len(outputs) or 1):
        result = result[column]
    elif len(outputs) > 1 and result is not None:
        raise ValueError(f"it must return one number for each of the {len(outputs)} outputs, not {result!r}")
    if result is None:
        return None
    if isinstance(result, str) or np.ndim(result) or np.iscomplexobj(result) or not math.isfinite(result):
        raise ValueError(f"it must return a finite number, or None where the {noun} is not known, not {result!r}")
    return float(result)
