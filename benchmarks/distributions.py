"""Whether every distribution of scipy.stats gives its mean and its tails right, or with a warning, in bounded time."""

import itertools
import signal
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from scipy import stats

from benchmarks.distribution_problems import (
    INTEGRATORS,
    OUTCOMES,
    RAISED,
    RIGHT,
    SLOW,
    WARNED,
    kinds,
    outcome,
    questions,
)
from benchmarks.timing import header, row

SECONDS = 5  # of processor time for one integral, after which it counts as too slow


def sweep() -> None:
    """Count each law under the worst outcome of its integrals, and then list those that were not right."""
    _compile_kernels()
    header("Kind", "Integrator", "Distributions", *OUTCOMES)
    notes = []
    for kind, laws in kinds().items():
        counts: dict[str, Counter] = {integrator: Counter() for integrator in INTEGRATORS}
        for seed, (name, make) in enumerate(laws.items()):
            for integrator, found in _outcomes_of(make, seed).items():
                worst = max(found.values(), key=OUTCOMES.index)
                counts[integrator][worst] += 1
                # `integrate` does not search the tails, so it is expected to warn about them.
                if worst != RIGHT and (integrator, worst) != ("integrate", WARNED):
                    notes.append(f"- {name}, {integrator}: {found}")
        for integrator, count in counts.items():
            row(kind, f"`{integrator}`", count.total(), *(count[outcome] for outcome in OUTCOMES))
    print("", *notes, sep="\n")


def _compile_kernels() -> None:
    """Numba must not be interrupted by the time limit, nor count toward it."""
    for law in stats.norm(), stats.arcsine(), stats.poisson(3):
        for integrator, question in itertools.product(INTEGRATORS, questions(law)):
            outcome(integrator, law, question, 0)


def _outcomes_of(make: Callable[[], tuple[Any, Any]], seed: int) -> dict[str, dict[str, str]]:
    """Return the outcome of each question for each integrator, or nothing if SciPy cannot make the law."""
    try:
        law, reference = make()
    except (AttributeError, NotImplementedError, ValueError):
        return {}
    found: dict[str, dict[str, str]] = {integrator: {} for integrator in INTEGRATORS}
    try:
        with _time_limit():
            asked = questions(reference)
    except OutOfTime:
        return {integrator: {"SciPy's own values": SLOW} for integrator in INTEGRATORS}
    for integrator, outcomes in found.items():
        for question in asked:
            try:
                with _time_limit():
                    outcomes[question.name] = outcome(integrator, law, question, seed)
            except OutOfTime:
                outcomes[question.name] = SLOW
                break
            except Exception:
                outcomes[question.name] = RAISED
    return found


class OutOfTime(BaseException):
    """It is no `Exception`, so that no library catches it."""


@contextmanager
def _time_limit() -> Iterator[None]:
    def interrupt(*_: object) -> None:
        raise OutOfTime

    signal.signal(signal.SIGPROF, interrupt)
    signal.setitimer(signal.ITIMER_PROF, SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
