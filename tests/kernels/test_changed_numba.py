"""Releases of Numba whose private interface has changed, each simulated in a process of its own."""

import os
import subprocess
import sys

import pytest

from extgrid.kernels.streams import repetition_keys

PRELUDE = """
import sys, warnings
import numba
from numba.core import caching, dispatcher
warnings.simplefilter("always")

def rename(kind, old, new):
    setattr(kind, new, vars(kind)[old])
    delattr(kind, old)

def rename_where_called(method, old, new):
    names = tuple(new if name == old else name for name in method.__code__.co_names)
    method.__code__ = method.__code__.replace(co_names=names)

def rename_loading():
    rename(caching.Cache, "load_overload", "fetch")
    rename(caching.NullCache, "load_overload", "fetch")
    rename_where_called(dispatcher.Dispatcher.compile, "load_overload", "fetch")
"""
# Numba imports some of its modules late, so it must have compiled something before a class that they need is removed.
CHANGES = {
    "a class is gone": "numba.njit(lambda: 0)(); del caching.FunctionCache",
    "a constructor has another argument": "caching.IndexDataCacheFile.__init__ = lambda self, a, b, c, d: None",
    "a helper for loading is renamed": "rename(caching.Cache, '_load_overload', '_fetch')",
    "a helper for saving is renamed": "rename(caching.Cache, '_save_overload', '_store')",
    "the overridden method is no longer called": "rename_loading()",
}
TWO_VARIANTS = """
import numpy as np
from extgrid.kernels import streams
streams._repetition_keys(np.uint64(1), np.int32(0), 3)
print(streams.repetition_keys(1, 0, 3).tolist())
"""
NOTICE = "kernel cache does not work with Numba"


def run(code, folder):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
    done = subprocess.run(
        [sys.executable, "-c", PRELUDE + code], cwd=folder, env=environment, capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip(), done.stderr.count(NOTICE)


@pytest.mark.slow
@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
def test_kernels_are_compiled_without_the_cache_and_one_warning_says_so(change, tmp_path):
    assert run(change + TWO_VARIANTS, tmp_path) == (str(repetition_keys(1, 0, 3).tolist()), 1)


@pytest.mark.slow
def test_a_faulty_kernel_is_not_blamed_on_the_cache(tmp_path):
    code = """
from extgrid.kernels import streams
try:
    streams._repetition_keys(None, 0, 3)
except numba.TypingError:
    print("refused")
"""
    assert run(code, tmp_path) == ("refused", 0)


@pytest.mark.slow
def test_a_users_stale_cache_is_still_ignored(tmp_path):
    model = "import numba\nfrom params import LEVEL\n@numba.njit(cache=True)\ndef level():\n    return LEVEL\n"
    (tmp_path / "model.py").write_text(model)
    (tmp_path / "params.py").write_text("LEVEL = 1")
    use = "import model; print(model.level())"
    assert run(use, tmp_path) == ("1", 0)
    (tmp_path / "params.py").write_text("LEVEL = 2")
    ignoring = "from extgrid.kernels.cache import ignore_other_caches; ignore_other_caches()\n"
    assert run("rename_loading()\n" + ignoring + use, tmp_path) == ("2", 1)
