import pytest


@pytest.fixture
def few_seeds(monkeypatch):
    """Seek equilibria at fewer values of a parameter, which is enough for simple branches."""
    monkeypatch.setattr("spatialeco.theory.oscillations.hopf._VALUES", 3)
    monkeypatch.setattr("spatialeco.theory.equilibria.continuation._SEEDED_AT", (0.47,))
