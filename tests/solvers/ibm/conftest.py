import math

import pytest

from spatialeco.solvers.ibm import events


@pytest.fixture(params=["rejection", "tree"])
def scheme(request, monkeypatch):
    """Each of the two loops over events in turn."""
    monkeypatch.setattr(events, "WORST_YIELD", 1e-9 if request.param == "rejection" else math.inf)
