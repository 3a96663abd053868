from importlib.util import find_spec

import pytest
from running import unavailable


@pytest.fixture(autouse=True, scope="session")
def _needs_fenics():
    if find_spec("dolfin") is None:
        unavailable("legacy FEniCS is not installed here; run make test-fenics")
