"""Sharing the evaluations of a slow f among processes.

`pools` starts the processes, `snapshot` pickles f for those that are not forked, `worker` runs f in them, and
`exceptions` brings back what it raises.
"""

import contextlib
import functools
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from extgrid.quadrature.calls import Caller
from extgrid.quadrature.parallel.worker import PortableTask
from extgrid.sampling.sampler import thread_count

Workers = int | Callable[..., Iterable[Any]]

POINTWISE_PIECES = 8  # Each worker gets so many, to even out their loads. A vectorized f gets one large piece each.


@contextlib.contextmanager
def sharing(caller: Caller, workers: Workers) -> Iterator[None]:
    """Let `workers` make the caller's evaluations: so many processes, or a function like `map`."""
    count = thread_count(-1 if callable(workers) else workers)
    with contextlib.ExitStack() as stack:
        if callable(workers):
            caller.map, count = functools.partial(workers, PortableTask(caller.task)), max(count, 2)
        elif count > 1:
            from extgrid.quadrature.parallel.pools import process_map

            caller.map = stack.enter_context(process_map(caller.task, count))
        if count > 1:
            caller.pieces = count * (1 if caller.task.vectorized else POINTWISE_PIECES)
        yield
