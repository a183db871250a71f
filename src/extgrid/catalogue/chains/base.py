"""The base class of a study's chain models."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from extgrid.arguments import Floats, Words
from extgrid.catalogue import probes
from extgrid.catalogue.chains.quantities import Quantity
from extgrid.catalogue.chains.runs import Runnable
from extgrid.catalogue.cpu_timer import CPU_TIMER
from extgrid.catalogue.methods.chains import arguments_of, most_sorted
from extgrid.catalogue.problems import EvaluationCost, Problem
from extgrid.catalogue.samplers import SamplerName
from extgrid.chains.simulation import Simulation
from extgrid.chains.weights import ExtinctionError

PARTICLE_BYTES, COORDINATE_BYTES = 64, 64  # at d = 8 the built-in models peak at 400 to 440 bytes for each particle
WARM_UP_STEPS = 2  # enough to call each of a model's functions once
NO_COLLAPSE = -1  # the stored `collapse_step` of a run without a collapse


class Chain(Problem):
    """A model with one choice of its parameters, and the number that is taken from each run."""

    noun = "model"
    quantity: Quantity

    @abstractmethod
    def chain(self, d: int) -> Runnable: ...

    @abstractmethod
    def integral(self, d: int) -> float | None:
        """Return the exact value of its quantity, if it is known."""

    @abstractmethod
    def cost(self, d: int) -> EvaluationCost: ...

    def sorted_width(self, d: int) -> int | None:
        """Return how many coordinates it is sorted by, if that is known without running the user's code."""
        return None

    def check_sampler(self, sampler: SamplerName, d: int) -> None:
        width, most = self.sorted_width(d), most_sorted(sampler)
        if width and most and width > most:
            raise ValueError(
                f"it is sorted by {width} coordinates, and the {sampler.curve} curve supports at most {most}; "
                "lower the dimension, or leave out that curve"
            )

    def values(self, sampler: SamplerName, d: int, sizes: Sequence[int], keys: Words) -> Floats:
        (n,), arguments = sizes, arguments_of(sampler)
        with CPU_TIMER.paused():  # its functions may import, load or compile when they are first called
            chain = self.chain(d)
            chain.trial_run(n, WARM_UP_STEPS, **arguments, rng=int(keys[0]))
        runs = [self._run(chain, n, **arguments, rng=int(key)) for key in keys]
        return np.array(runs).T[:, None, None]

    def _run(self, chain: Runnable, n: int, **arguments: Any) -> tuple[float, float, int]:
        """Return the estimate, the log-likelihood and the step of any collapse."""
        progress, if_extinct = _Progress(n, chain.steps), self.quantity.if_extinct
        on_extinction = "raise" if if_extinct is None else "zero"
        try:
            run = chain.run(n, on_step=progress.reach, on_extinction=on_extinction, **arguments)
        except ExtinctionError as error:
            advice = "Such a run counts as zero under `estimate: likelihood`"
            raise ValueError(f"{error}. {advice}, but it has no {self.quantity.name}") from None
        finally:
            progress.reach(chain.steps)
        estimate = if_extinct if if_extinct is not None and run.ess[-1] == 0 else self.quantity.of(chain, run)
        return estimate, run.log_likelihood, NO_COLLAPSE if run.collapse_step is None else run.collapse_step

    # What it costs

    def seconds(self, d: int, n: int) -> float:
        cost = self.cost(d)
        return cost.steps * (cost.call + n * cost.point)

    def repetition_seconds(self, sampler: SamplerName, d: int, n: int) -> float:
        cost = self.cost(d)
        sorting = sampler.seconds(math.ceil(cost.sorted_width or d), n)
        return self.seconds(d, n) + cost.steps * sorting

    def held_bytes(self, d: int, n: int) -> int:
        cost = self.cost(d)
        width = cost.width or d + 1
        return math.ceil(n * (PARTICLE_BYTES + COORDINATE_BYTES * width) + 8 * cost.steps * (2 * width + 1))

    # What decides whether stored results are still valid

    def probe(self, d: int, with_boundary: bool) -> list[Floats]:
        """Compute its quantity from a fixed, artificial run."""
        states, weights = probes.uniform((64, 1), seed=8), probes.uniform((64,), seed=9)
        run = Simulation(states, weights / 32, -1.5, means=states[:1], ess=weights[:1])
        return [probes.rounded([self.quantity.of(Runnable(np.copy, lambda t, x, u: x, steps=1), run)])]


class _Progress:
    """Reports a fraction of a run's n particles as done after each step, so that a long run shows progress."""

    def __init__(self, n: int, steps: int) -> None:
        self._n, self._steps, self._counted = n, steps, 0

    def reach(self, t: int) -> None:
        done = self._n * t // self._steps
        CPU_TIMER.advance(done - self._counted)
        self._counted = done
