import pytest

from spatialeco.theory.entries import compute


@pytest.fixture
def pde(load):
    """A spec from its species, its space and its theory entries."""

    def pde(species, space=None, parameters=None, **theory):
        model = {"kind": "pde", "parameters": parameters or {}, "species": species}
        return load({"model": model, "space": space, "theory": theory or {"persistence": {}}})

    return pde


@pytest.fixture
def solve(pde):
    """One theory entry of such a spec."""

    def solve(entry, species, space=None, parameters=None, **options):
        return compute(pde(species, space, parameters, **{entry: options}), entry)

    return solve
