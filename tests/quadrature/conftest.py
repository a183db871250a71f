import warnings

import pytest

from extgrid.quadrature.parallel import pools


@pytest.fixture
def forked_workers(monkeypatch):
    """Fork the workers, as a script does. With the test runner's threads, each would be a new interpreter."""
    monkeypatch.setattr(pools, "_is_safe_to_fork", lambda: pools.CAN_FORK)
    warnings.filterwarnings("ignore", "This process .* is multi-threaded")
