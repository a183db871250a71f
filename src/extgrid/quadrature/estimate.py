"""The result of an integration, and its formatting for display."""

from __future__ import annotations  # so that help() shows the names of types, and not their expansions

import math
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, ClassVar

import numpy as np

ERROR_DIGITS = 2
PLAIN_EXPONENTS = range(-4, 6)  # other powers of ten are written out as such


@dataclass(frozen=True)
class Estimate:
    """An estimate of an integral. With only one repetition or point, its standard error and interval are NaN.

    If f has one real value, the numbers are plain floats. If it has several, they are arrays of that shape. If it
    returns a mapping, `estimate`, `standard_error` and `interval` are dictionaries with the same names.

    An estimate can be pickled, and passed as `resume=` to the function that made it, to add more points.

    Attributes
    ----------
    estimate : float, complex or ndarray
        The estimated integral or expectation.
    standard_error : float or ndarray
        The estimated standard deviation of `estimate`. For a complex estimate, it is the root mean square distance from
        the true value.
    interval : tuple
        A 95 % confidence interval (low, high): the estimate plus or minus Student's t times the standard error. For a
        complex estimate, low and high are the corners of a rectangle, which bounds the real part and the imaginary part
        separately.
    evaluations : int
        The number of points at which f was evaluated, including those of any run that this one resumed.
    converged : bool
        False if a tolerance was asked for and not reached.

    Examples
    --------
    >>> import extgrid
    >>> print(extgrid.Estimate(3.14158712, 0.0000123, (3.141563, 3.141611), 65536))
    3.141587 ± 0.000012 (standard error)
    """

    estimate: Any
    standard_error: Any
    interval: Any
    evaluations: int
    converged: bool = True

    # What `resume=` needs, a `resuming.State`. It is no field, so that `repr`, `==` and `asdict` leave it out.
    state: ClassVar[Any] = None

    def __str__(self) -> str:
        if not isinstance(self.estimate, Mapping):
            return self._written(self.estimate, self.standard_error)
        lines = (f"{name}: {self._written(value, self.standard_error[name])}" for name, value in self.estimate.items())
        return "\n".join(lines)

    def _written(self, estimate: Any, standard_error: Any) -> str:
        note = "no error bar" if np.isnan(standard_error).all() else "standard error"
        note += "" if self.converged else "; not converged"
        pairs = zip(np.ravel(estimate).tolist(), np.ravel(standard_error).tolist(), strict=True)
        texts = np.array([_with_error(*pair) for pair in pairs], object).reshape(np.shape(estimate))
        return f"{np.array2string(texts, separator=', ', formatter={'all': str})} ({note})"

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        """Show the estimate in a notebook."""
        printer.text(str(self))


def _with_error(value: complex, error: float) -> str:
    """Round the error to two digits, and the value to the same place."""
    if not (0 < error < math.inf and np.isfinite(value)):
        return f"{value:.15g}" + ("" if math.isnan(error) else f" ± {error:g}")
    leading = _exponent(max(abs(value), error))
    power = 0 if leading in PLAIN_EXPONENTS else leading
    last_place = _exponent(error) - ERROR_DIGITS + 1

    def written(number: float, sign: str = "") -> str:
        rounded = Decimal(number).scaleb(-last_place).to_integral_value() + 0  # adding zero drops the sign of −0
        return f"{rounded.scaleb(last_place - power):{sign}f}"

    is_complex = np.iscomplexobj(value)
    text = f"({written(value.real)}{written(value.imag, '+')}j)" if is_complex else written(value.real)
    return f"({text} ± {written(error)})e{power:+03d}" if power else f"{text} ± {written(error)}"


def _exponent(number: float) -> int:
    """Return the power of ten of a number's first digit, after rounding it to two digits."""
    return int(f"{number:.{ERROR_DIGITS - 1}e}".partition("e")[2])
