"""A bar that shows how many evaluations of f have been made."""

import contextlib
import sys
import threading
from collections.abc import Iterator

from extgrid.quadrature.calls import Caller

STEPS = {True: 32, False: 1000}  # The bar has so many steps, for an f that is vectorized or is not.


@contextlib.contextmanager
def showing_progress(caller: Caller, progress: bool, total: int) -> Iterator[None]:
    """Draw a bar on standard error. It is plain text, which a notebook shows without any extension."""
    if progress not in (True, False):
        raise TypeError(f"progress must be True or False, not {progress!r}")
    if not progress:
        yield
        return
    from tqdm import tqdm

    class Bar(tqdm):
        monitor_interval = 0  # Otherwise tqdm starts a thread that outlives the bar, and makes forking unsafe.

    Bar.set_lock(threading.RLock())  # Making tqdm's default lock would fix the start method of multiprocessing.
    with Bar(total=total, unit=" points", unit_scale=True, miniters=1, file=sys.stderr) as bar:
        caller.on_progress, caller.largest_piece = bar.update, total / STEPS[caller.task.vectorized]
        yield
        bar.total = bar.n  # The integrator may have stopped early.
