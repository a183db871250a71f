"""The `method`, `curve` and `base` of `integrate`: checking them, and recording them so that a run can be resumed."""

from typing import Any, NamedTuple

from extgrid.arguments import look_up, whole_number
from extgrid.quadrature.oracle import MAX_STRATA, ORACLE
from extgrid.sampling import BASELINES, Sampler, make_sampler
from extgrid.sampling.foreign import EngineSampler, is_engine
from extgrid.sampling.sampler import CurveSampler
from extgrid.sequences import METHODS

DEFAULT_CURVE, DEFAULT_METHOD = "hilbert", "scrambled-vdc"


class MethodRecord(NamedTuple):
    """A method, as plain data. Equal records give the same points for the same seed."""

    method: str  # Its name, or that of its engine's class.
    is_extensible: bool
    curve: str = DEFAULT_CURVE  # A method that uses no curve has the default.
    base: int | None = None
    engine_options: dict[str, Any] | None = None  # An engine that is not extensible keeps none.

    def __str__(self) -> str:
        if self.engine_options is not None:
            return f"{self.method}({', '.join(f'{name}={value!r}' for name, value in self.engine_options.items())})"
        return repr(self.method) + (f" on the curve {self.curve!r} with base {self.base}" if self.base else "")


def choose_method(
    n: int, d: int, curve: str | None, method: Any, base: int | None, earlier: MethodRecord | None
) -> tuple[Sampler, MethodRecord]:
    """Return the sampler and its record. What is None is taken from an `earlier` run, which the rest must match."""
    if earlier is None:
        method = DEFAULT_METHOD if method is None else method
        return _checked(n, d, DEFAULT_CURVE if curve is None else curve, method, base)
    if not earlier.is_extensible:
        raise ValueError(
            f"resume: the method {earlier.method!r} is not extensible, since its points for a larger n do not include "
            f"the earlier ones; start again with {DEFAULT_METHOD!r}, 'owen-sobol' or another extensible method"
        )
    if method is None:
        method = earlier.method if earlier.engine_options is None else _rebuilt_engine(earlier, d)
    if base is None and method == earlier.method and curve in (None, earlier.curve):
        base = earlier.base
    sampler, record = _checked(n, d, earlier.curve if curve is None else curve, method, base)
    if record != earlier:
        raise ValueError(f"resume: the estimate was made with the method {earlier}, and cannot continue with {record}")
    return sampler, record


def _checked(n: int, d: int, curve: str, method: Any, base: int | None) -> tuple[Sampler, MethodRecord]:
    if not isinstance(method, str) and is_engine(method):
        return _checked_engine(n, d, method, base)
    if method == "adaptive":
        raise ValueError("for the method 'adaptive', call extgrid.integrate_adaptive")
    look_up("method", method, dict.fromkeys([*METHODS, ORACLE, *BASELINES]))
    if method == ORACLE:
        whole_number("n", n, 1, MAX_STRATA)
    sampler = make_sampler(n, d, curve, "stratified" if method == ORACLE else method, base)
    if isinstance(sampler, CurveSampler):
        return sampler, MethodRecord(method, sampler.extensible, curve, sampler.base)
    return sampler, MethodRecord(method, sampler.extensible)


def _checked_engine(n: int, d: int, engine: Any, base: int | None) -> tuple[Sampler, MethodRecord]:
    if base is not None:
        raise ValueError("base is not allowed when method is an engine; pass it to the engine's constructor")
    sampler = EngineSampler(engine, d)
    if refusal := sampler.refusal(n):
        raise ValueError(refusal)
    if not sampler.streams:
        return sampler, MethodRecord(sampler.kind.__name__, is_extensible=False)
    # A class and an instance of it are the same method if the instance has the default options.
    options = sampler.options or EngineSampler(sampler.kind(d), d).options
    return sampler, MethodRecord(sampler.kind.__name__, is_extensible=True, engine_options=options)


def _rebuilt_engine(record: MethodRecord, d: int) -> Any:
    """Return an engine like a recorded one. Only SciPy's Sobol and Halton, and our own, are known to be extensible."""
    from scipy.stats import qmc

    from extgrid.sampling.engine import CurveEngine

    kinds = {kind.__name__: kind for kind in (qmc.Sobol, qmc.Halton, CurveEngine)}
    return kinds[record.method](d, **(record.engine_options or {}))
