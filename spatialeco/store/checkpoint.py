"""The state from which a run can go on, in a file beside the partial result."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py

from spatialeco.store.guarded import replacing
from spatialeco.store.trees import write_arrays


def write_checkpoint(path: Path, facts: Mapping[str, Any], state: Mapping[str, Any]) -> None:
    """Replace the checkpoint in one step: the old one stands until the new one is on disk."""
    with replacing(path, durable=True) as file:
        file.attrs["facts"] = json.dumps(facts)
        write_arrays(file, state)


def checkpoint_facts(path: Path) -> dict[str, Any] | None:
    """What was stored beside the state, or None if there is no readable checkpoint."""
    try:
        with h5py.File(path, "r", locking=False) as file:
            return dict(json.loads(file.attrs["facts"]))
    except (OSError, KeyError):
        return None


@contextmanager
def checkpoint_state(path: Path) -> Iterator[Mapping[str, Any]]:
    with h5py.File(path, "r", locking=False) as file:
        yield file
