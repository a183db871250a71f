"""What compiled code is built from: the compiler and its cache, intrinsics, long numbers and random streams."""

import importlib
from types import ModuleType


def __getattr__(name: str) -> ModuleType:
    """Import `kernels.intrinsics`, which imports Numba, only when a kernel that refers to it is compiled."""
    if name != "intrinsics":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return importlib.import_module(f"{__name__}.{name}")
