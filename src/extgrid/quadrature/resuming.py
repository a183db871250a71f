"""The state that an `Estimate` keeps so that it can be resumed, and the checks that a call may resume it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.domains import Cube
from extgrid.quadrature.estimate import Estimate
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.outputs import Outputs
from extgrid.quadrature.result import Result

STATE_VERSION = 1  # Raise this when a state that an earlier release pickled could no longer be resumed correctly.
SAME_DOMAIN = 1e-12  # Two domains are the same if their signatures agree to this, which allows for another processor.


@dataclass(frozen=True)
class State:
    """The state of a run as plain data, which includes neither f nor its distributions."""

    version: int
    function: str  # The public function that made it.
    d: int
    is_distribution: bool
    domain: Floats  # The domain's signature.
    input_names: tuple[str, ...]
    outputs: Outputs
    precisions: Floats
    evaluations: int
    result: Result
    run: Any  # A `repetitions.RepeatedRun` or a `stages.AdaptiveRun`.
    log: bool = False  # Whether f returned logarithms.


def save(function: str, f: Evaluator, run: Any, result: Result) -> State:
    return State(
        version=STATE_VERSION,
        function=function,
        d=f.d,
        is_distribution=f.domain.is_distribution,
        domain=f.domain.signature(),
        input_names=f.caller.task.input_names,
        outputs=f.outputs,
        precisions=f.precisions,
        evaluations=f.evaluations,
        result=result,
        run=run,
        log=bool(f.log_scale),
    )


def restore(earlier: object, function: str, f: Evaluator) -> State:
    """Check that this function may resume an estimate with this f, restore f's counts, and return the state."""
    if not isinstance(earlier, Estimate):
        raise TypeError(f"resume must be an Estimate that {function} returned, not {earlier!r}")
    state = earlier.state
    if not isinstance(state, State) or state.version != STATE_VERSION:
        raise ValueError(
            "resume: this Estimate has no state to continue from, since it was constructed directly or made by "
            f"another release of extgrid; call {function} without resume"
        )
    if state.function != function:
        raise ValueError(f"resume: the estimate was made by {state.function}, so {function} cannot resume it")
    if state.d != f.d:
        raise ValueError(f"resume: the estimate is in dimension {state.d}, but d is {f.d}")
    if state.log != bool(f.log_scale):
        raise ValueError(f"resume: the estimate was made with log={state.log}; pass that again, with the same f")
    _check_domain(state, f)
    f.caller.resume(state.evaluations, state.outputs, state.precisions)
    return state


def refuse_fewer(name: str, now: int, before: int) -> None:
    if now < before:
        raise ValueError(f"resume: {name} is the new total, so it must be at least the earlier {before}, not {now}")


def _check_domain(state: State, f: Evaluator) -> None:
    names = f.caller.task.input_names
    if not _is_same_domain(state, f):
        was_unit_cube = not state.is_distribution and np.array_equal(state.domain, Cube(f.d).signature())
        argument = "distributions" if state.is_distribution else "bounds"
        fix = "leave out bounds and distributions, as it did" if was_unit_cube else f"pass the same {argument} again"
        raise ValueError(f"resume: the estimate is over another domain; {fix}")
    if names != state.input_names:
        before, now = (", ".join(some) or "not named" for some in (state.input_names, names))
        raise ValueError(f"resume: the inputs were {before}, but are now {now}; pass the same distributions again")


def _is_same_domain(state: State, f: Evaluator) -> bool:
    signature = f.domain.signature()
    if (f.domain.is_distribution, signature.shape) != (state.is_distribution, state.domain.shape):
        return False
    return bool(np.isclose(signature, state.domain, rtol=SAME_DOMAIN, atol=0, equal_nan=True).all())
