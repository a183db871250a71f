"""Any of SciPy's `QMCEngine`s, or one written to their interface, as a sampler."""

import inspect
from collections.abc import Iterator
from typing import Any

import numpy as np

from extgrid.arguments import MAX_DIMENSION_WITHOUT_CURVE, Floats, Words, whole_number
from extgrid.sampling.sampler import Sampler

MAX_COORDINATES = 2**26  # The maximum size of a design that must be drawn all at once.


def is_engine(method: object) -> bool:
    """Whether this is a `QMCEngine` class or instance."""
    from scipy.stats import qmc

    return issubclass(method if isinstance(method, type) else type(method), qmc.QMCEngine)


class EngineSampler(Sampler):
    """Each design comes from a fresh engine. An instance is only rebuilt, as `scipy.integrate.qmc_quad` does."""

    def __init__(self, engine: Any, d: int) -> None:
        from scipy.stats import qmc

        from extgrid.sampling.engine import CurveEngine

        self.d = whole_number("d", d, 1, MAX_DIMENSION_WITHOUT_CURVE)
        self.kind, self.options = (engine, {}) if isinstance(engine, type) else (type(engine), _options_of(engine))
        if not isinstance(engine, type) and engine.d != self.d:
            raise ValueError(f"method is an engine of dimension {engine.d}, but d is {self.d}")
        # Other engines, such as a Latin hypercube, may make each draw a design of its own.
        self.streams = self.kind in (qmc.Sobol, qmc.Halton, CurveEngine) and not self.options.get("optimization")
        self._last_start = np.empty(0)

    def refusal(self, n: int) -> str | None:
        if self.streams or n * self.d <= MAX_COORDINATES:
            return None
        return f"{self.kind.__name__} draws a whole design at once, so n × d can be at most 2^26, not {n} × {self.d}"

    def blocks(self, n: int, keys: Words) -> Iterator[Floats]:
        designs = [self._design(n, int(key)) for key in keys]
        for start in range(0, n, self.block_size):
            block = np.stack([next(design) for design in designs])
            if start == 0:
                self._refuse_repeats(block)
            yield block

    def _design(self, n: int, key: int) -> Iterator[Floats]:
        names = inspect.signature(self.kind).parameters
        seed = {"seed" if "seed" in names and "rng" not in names else "rng": np.random.default_rng(key)}
        engine = self.kind(self.d, **seed, **self.options)
        whole = None if self.streams else self._drawn(engine, n)
        for start in range(0, n, self.block_size):
            count = min(self.block_size, n - start)
            yield self._drawn(engine, count) if whole is None else whole[start : start + count]

    def _drawn(self, engine: Any, n: int) -> Floats:
        points = np.asarray(engine.random(n), np.float64)
        if points.shape != (n, self.d):
            raise ValueError(f"method: {self.kind.__name__} gave shape {points.shape} when asked for {(n, self.d)}")
        if not ((points >= 0) & (points <= 1)).all():
            raise ValueError(f"method: {self.kind.__name__} gave points outside the unit cube")
        return points

    def _refuse_repeats(self, block: Floats) -> None:
        """Raise an error if two designs are equal, since they would give a standard error of zero."""
        for design in block:
            if np.array_equal(design, self._last_start):
                raise ValueError(
                    f"method: {self.kind.__name__} gave the same points for two seeds, so repetitions cannot estimate "
                    "its error; make it random, or pass repetitions=1"
                )
            self._last_start = design.copy()


def _options_of(engine: Any) -> dict[str, Any]:
    return {name: value for name, value in getattr(engine, "_init_quad", {}).items() if name != "d"}
