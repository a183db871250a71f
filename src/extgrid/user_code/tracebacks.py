"""Showing an error in a user's code with the user's lines of the traceback, and none of the package's."""

import contextlib
import inspect
import traceback
from pathlib import Path

from extgrid.user_code.loading import load
from extgrid.user_code.references import is_installed

SHOWN_FRAMES = 5


def describe(error: BaseException, reference: str | None = None, folder: Path = Path()) -> str:
    """Show an exception with the lines of the user's code that led to it.

    If none did, as when a result is rejected, show where the function that `reference` names is defined.
    """
    package = Path(__file__).parents[1]
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if not frame.filename.startswith("<")]
    outside = [frame for frame in frames if not Path(frame.filename).is_relative_to(package)]
    users = [frame for frame in outside if not is_installed(Path(frame.filename))]
    definition = [] if users or reference is None else _definition(reference, folder)
    shown = (users or ([] if definition else outside))[-SHOWN_FRAMES:]
    lines = [f"  {frame.filename}, line {frame.lineno}, in {frame.name}: {frame.line}" for frame in shown]
    message = str(error).replace("pass vectorized=False", "give it `vectorized: false`")
    return "\n".join([*definition, *lines, f"  {type(error).__name__}: {message}"])


def _definition(reference: str, folder: Path) -> list[str]:
    with contextlib.suppress(Exception, SystemExit):  # it may be the very loading that failed
        found = inspect.unwrap(load(reference, folder))
        line = found.__code__.co_firstlineno if inspect.isfunction(found) else inspect.getsourcelines(found)[1]
        return [f"  {inspect.getfile(found)}, line {line}, in {found.__name__}"]
    return []
