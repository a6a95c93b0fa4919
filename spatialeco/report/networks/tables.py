"""The table with a row for each patch, by name."""

from collections.abc import Iterator

import numpy as np

from spatialeco.analysis.abundance.means import second_half
from spatialeco.analysis.study import Study
from spatialeco.domain import Network
from spatialeco.numerics import Array

PATCH_TABLE = "by_patch.csv"  # never the name that users give their own table of patches

# The fields of findings that hold a value for each patch, by the findings' path in the summary.
_FROM_FINDINGS = {
    "theory.persistence": ("contribution", "contribution"),
    "theory.steady_state": ("density", "steady"),
}


def _recorded(study: Study) -> Iterator[tuple[str, Array]]:
    if not (track := study.track("fields")):
        return
    first = second_half(track)
    for label in (key for key in study.simulation.model.densities if key in track):
        yield f"{label}.final", track.read(label, -1)
        if track.frames > 2:
            blocks = (track.read(label, part).sum(axis=0) for part in track.blocks(label, first))
            yield f"{label}.average", sum(blocks, np.zeros(())) / (track.frames - first)


def patch_columns(study: Study, network: Network) -> dict[str, Array]:
    """Its place, its last density and its average over the second half, and what theory says."""
    columns: dict[str, Array] = {"patch": np.array(network.names)}
    columns |= {key: network.places()[key] for key in study.simulation.axes}
    columns |= dict(_recorded(study))
    for path, (field, heading) in _FROM_FINDINGS.items():
        for label, found in study.each(path, object).items():
            if (values := getattr(found, field)).size:
                columns[f"{label}.{heading}"] = values
    return columns
