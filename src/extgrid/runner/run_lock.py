"""One run at a time in a study's folder."""

import contextlib
import socket
import sys
from collections.abc import Iterator
from pathlib import Path

from extgrid.errors import StudyError
from extgrid.locks import exclusive

_ADVICE = "Two runs at once repeat each other's work and one may fail, so start only one"


@contextlib.contextmanager
def claim(results: Path, state: Path) -> Iterator[None]:
    """Refuse if another run is at work. Where the file system cannot tell, say so."""
    state = state.absolute()
    state.mkdir(parents=True, exist_ok=True)
    with contextlib.ExitStack() as stack:
        try:
            locked = stack.enter_context(exclusive(state / "lock", wait=False))
        except BlockingIOError:
            raise StudyError(f"another run is at work in {results}; wait for it to end, and run this again") from None
        # Some cluster file systems grant a lock on each machine separately, so a run also leaves its host's name.
        mark, host = state / "host", socket.gethostname()
        last_host = mark.read_text(encoding="utf-8", errors="replace") if mark.exists() else ""
        if not locked:
            _note(f"{results} is on a file system without locks, so another run there cannot be seen")
        elif last_host not in ("", host):
            _note(f"a run on {last_host} has not ended, or was killed; locks may not reach between machines")
        mark.write_text(host, encoding="utf-8")
        stack.callback(mark.unlink, missing_ok=True)
        yield


def _note(doubt: str) -> None:
    print(f"note: {doubt}. {_ADVICE}", file=sys.stderr)
