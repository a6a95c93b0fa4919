"""The state from which a run can go on, in a file beside the partial result."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path

from numpy.typing import ArrayLike

from spatialeco.numerics import Array
from spatialeco.store.folders import refuse_link
from spatialeco.store.guarded import replacing
from spatialeco.store.opening import open_hdf5
from spatialeco.store.trees import write_arrays


@dataclass(frozen=True)
class Checkpoint:
    """What is stored beside the solver's state."""

    identity: str  # the partial result's attribute, which shows that the two belong together
    times: dict[str, str | float]  # when the run started, and the seconds spent stepping
    warnings: list[str]
    frames: dict[str, int]  # recorded so far, by track

    def write(self, path: Path, state: Mapping[str, ArrayLike]) -> None:
        """Replace the file in one step: the old one stands until the new one is on disk."""
        with replacing(path, durable=True) as file:
            file.attrs["facts"] = json.dumps(asdict(self))
            write_arrays(file, state)

    @classmethod
    def read(cls, path: Path) -> "Checkpoint | None":
        """None if there is no readable checkpoint. Raises `InputError` if it leads elsewhere."""
        if not refuse_link(path, "a checkpoint is a file").is_file():
            return None
        try:
            with open_hdf5(path) as file:
                return cls(**json.loads(file.attrs["facts"]))
        except (OSError, KeyError, RuntimeError, TypeError, ValueError):
            return None


@contextmanager
def checkpoint_state(path: Path) -> Iterator[Mapping[str, Array]]:
    """The stored snapshot, whose arrays are read as they are indexed."""
    with open_hdf5(path) as file:
        yield file
