"""Maps and starts from files."""

from spatialeco.spec import Spec


def with_grids_read(spec: Spec) -> Spec:
    """The spec with the contents of every file that it names."""
    return spec
