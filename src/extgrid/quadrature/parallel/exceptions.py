"""Bringing back from a worker an exception that pickling would break.

Pickle rebuilds an exception by calling its class with its `args`. That fails if the class takes other arguments, is
defined inside a function, or has an attribute such as a lock. The pool then breaks or hangs, and the error is lost.
"""

import contextlib
import pickle
from collections.abc import Iterator
from typing import Any, NamedTuple


@contextlib.contextmanager
def picklable_exceptions() -> Iterator[None]:
    """Replace an exception that would not survive pickling by one that turns into it when it is unpickled."""
    try:
        yield
    except Exception as error:
        if _survives_pickling(error):
            raise
        raise _ExceptionInTransit(error) from error


def _survives_pickling(error: Exception) -> bool:
    try:
        copy = pickle.loads(pickle.dumps(error))
        return type(copy) is type(error) and str(copy) == str(error)
    except Exception:
        return False


class _ClassName(NamedTuple):
    module: str
    name: str
    address: int  # It is the same in a forked process, where it tells apart classes of one name.


class _ExceptionInTransit(Exception):
    """A worker raises this, and the caller gets the exception that is its argument."""

    def __reduce__(self) -> tuple[Any, ...]:
        (error,) = self.args
        lineage = [_ClassName(kind.__module__, kind.__name__, id(kind)) for kind in type(error).__mro__]
        attributes = {name: _pickled(value) for name, value in vars(error).items()}
        return _rebuild, (lineage, list(map(_pickled, error.args)), attributes)


def _pickled(value: object) -> bytes:
    """Pickle a value, or its `repr` if the value cannot make the round trip."""
    import cloudpickle

    try:
        data = cloudpickle.dumps(value)
        pickle.loads(data)
    except Exception:
        return pickle.dumps(repr(value))
    return data


def _rebuild(lineage: list[_ClassName], args: list[bytes], attributes: dict[str, bytes]) -> Exception:
    """Make the exception without its class's constructor. If the class is unknown here, its nearest base serves."""
    kind = next(filter(None, map(_class_named, lineage)))
    builtin: Any = next(base for base in kind.__mro__ if base.__module__ == "builtins" and issubclass(base, Exception))
    values = list(map(pickle.loads, args))
    error = builtin.__new__(kind, *values)
    builtin.__init__(error, *values)
    vars(error).update({name: pickle.loads(data) for name, data in attributes.items()})
    return error


def _class_named(wanted: _ClassName) -> type[Exception] | None:
    """Find an exception class. If several have the name and none has the address, the latest is taken."""
    namesakes = [kind for kind in _family(Exception) if (kind.__module__, kind.__name__) == wanted[:2]]
    return max(reversed(namesakes), key=lambda kind: id(kind) == wanted.address, default=None)


def _family(kind: type[Exception]) -> Iterator[type[Exception]]:
    yield kind
    for subclass in kind.__subclasses__():
        yield from _family(subclass)
