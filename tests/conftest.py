import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

# The tests already run on every core, where the threads of linear algebra only wait for each other.
# This has to come before NumPy is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

WORKFLOW_TESTS = Path(__file__).parent / "workflow"

collect_ignore = ["store/format-1", "store/format-2"]  # users' folders


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark the tests of the workflow and those in a browser as slow. Run slow tests first, to balance the workers."""
    for item in items:
        if item.path.parent == WORKFLOW_TESTS or "browser" in item.fixturenames:
            item.add_marker(pytest.mark.slow)
    items.sort(key=lambda item: not item.get_closest_marker("slow"))


def pytest_collection_finish():
    """Numba's compiler makes much garbage, and each collection would look again at everything that is loaded by now."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(autouse=True)
def no_user_code_left_loaded(monkeypatch):
    """Unload the user's code after each test. Unloading it later would move another test to this one's directory.

    The fixture asks for `monkeypatch` so that it ends first, before that one restores the working directory.
    """
    from extgrid.user_code import loading

    yield
    loading.forget()
