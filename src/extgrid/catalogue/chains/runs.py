"""A chain model at a given dimension, ready to run."""

import contextlib
import dataclasses
import warnings
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from extgrid.arguments import Floats, unknown, whole_number
from extgrid.catalogue import probes
from extgrid.chains import calls
from extgrid.chains.collapse import FilterWarning
from extgrid.chains.simulation import Simulation, resampling_share, simulate
from extgrid.chains.weights import ExtinctionError

MAX_STEPS = 10**6
SHOWN_PARTICLES = 5  # enough to see the shape of what a model returns


class Shape(NamedTuple):
    """The numbers of coordinates that each particle has."""

    width: int  # of its state or its uniform numbers, whichever is more
    sorted_width: int  # of the key that it is sorted by


@dataclasses.dataclass
class Runnable:
    """The arguments of `simulate`, and the function whose mean may be wanted."""

    start: calls.Start
    move: calls.Move
    steps: int
    uniforms: int = 1
    log_weight: calls.LogWeight | None = None
    key: calls.Key | None = None
    value: Callable[[NDArray], ArrayLike] | None = None
    resample_below: float = 1.0

    def __post_init__(self) -> None:
        self.steps = whole_number("steps", self.steps, 1, MAX_STEPS)
        self.uniforms = whole_number("uniforms", self.uniforms, 1)
        self.resample_below = resampling_share(self.resample_below)
        calls.check_function("start", self.start, "u")
        calls.check_function("move", self.move, "t, states, u")
        for name, arguments in (("log_weight", "t, previous, states"), ("key", "t, states"), ("value", "states")):
            if getattr(self, name) is not None:
                calls.check_function(name, getattr(self, name), arguments)

    @classmethod
    def of(cls, model: Any) -> "Runnable":
        """Make one from a mapping, or from an object with these attributes."""
        fields = dataclasses.fields(cls)
        names = [field.name for field in fields]
        parts = model if isinstance(model, Mapping) else {k: getattr(model, k) for k in names if hasattr(model, k)}
        for name in parts:
            if name not in names:
                raise ValueError(f"it returned an {unknown('key', name, names)}")
        for field in fields:
            if field.default is dataclasses.MISSING and field.name not in parts:
                raise ValueError(
                    f"it returned a {type(model).__name__} without `{field.name}`. Return a mapping or an object "
                    "with start, move and steps, and any of uniforms, log_weight, key, value and resample_below"
                )
        return cls(**parts)

    def run(self, n: int, *, on_step: Callable[[int], object], steps: int = MAX_STEPS, **how: Any) -> Simulation:
        """Run for at most `steps`, and call `on_step(t)` at each move. `how` contains further options of `simulate`.

        It does not warn of a collapse, because a study stores the run's `collapse_step` and flags the combination.
        """

        def move(t: int, states: NDArray, u: Floats) -> ArrayLike:
            on_step(t)
            return self.move(t, states, u)

        parts: dict[str, Any] = {"uniforms": self.uniforms, "log_weight": self.log_weight, "key": self.key}
        with warnings.catch_warnings(action="ignore", category=FilterWarning):
            return simulate(
                self.start, move, n, min(steps, self.steps), resample_below=self.resample_below, **parts, **how
            )

    def trial_run(self, n: int, steps: int, **how: Any) -> int:
        """Run a few steps as a warm-up or for timing. Return how many were taken, which is fewer if all died."""
        begun = [0]
        with contextlib.suppress(ExtinctionError):
            self.run(n, on_step=begun.append, steps=steps, **({"method": "mc", "rng": 0} | how))
        return len(begun)

    def shape(self) -> Shape:
        states = calls.first_states(self.start, probes.uniform((SHOWN_PARTICLES, self.uniforms), seed=7))
        sorted_by = calls.sort_coordinates(self.key, 0, states, weights=np.zeros(len(states)))
        return Shape(max(states.shape[1], self.uniforms), sorted_by.shape[1])
