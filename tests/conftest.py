import gc

from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

collect_ignore = ["store/format-1", "store/format-2"]  # users' folders


def pytest_collection_finish():
    """Numba's compiler makes much garbage, and each collection would look again at everything that is loaded by now."""
    gc.freeze()
    gc.set_threshold(50_000)
