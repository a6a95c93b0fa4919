"""Maps and starts from files, and the grid that a space takes from one.

`surveyed` comes before a spec is resolved, and `with_grids_read` after.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from spatialeco.numerics import Array
from spatialeco.spec import Document, Mistake, SimulationSpec, Spec
from spatialeco.spec.errors import KeyPath, under
from spatialeco.spec.files import GridFile
from spatialeco.spec.landscape import Georeference, Landscape, with_window
from spatialeco.spec.maps import Reading
from spatialeco.spec.parameters import parameter_values, read_parameters
from spatialeco.spec.patches import NAMES, is_network
from spatialeco.store.grids.sizes import GridError, check_size

# By reading; or for a network's array, by the hash of the tables and the array's key.
Held = Mapping[Reading | tuple[str, str], Array]


@contextmanager
def _about(entry: GridFile, path: KeyPath) -> Iterator[None]:
    try:
        yield
    except GridError as problem:
        raise Mistake(path, f"{entry.file}: {problem}") from None


def with_georeference(document: Document, place: Georeference) -> Document:
    """The document with this grid for its `space.like`."""
    written = {"georeference": place.model_dump(mode="json", exclude_none=True)}
    return replace(document, data=document.data | {"space": document.data["space"] | written})


def surveyed(document: Document, afresh: bool = False) -> Document:
    """The document with the grid that its `space.like` asks for, or its network's outline.

    A grid that was worked out for the same keys stays, since the file may be gone; unless `afresh`.
    """
    space, model = document.data.get("space"), document.data.get("model")
    if not (isinstance(space, dict) and isinstance(model, dict)):
        return document
    if is_network(space):
        from spatialeco.store.networks import outlined

        return outlined(document, afresh)
    if space.get("like") is None:
        return document
    try:
        with under("model", "parameters"):
            context = {
                "parameters": parameter_values(read_parameters(model.get("parameters") or {}))
            }
        with under("space"):
            keys = {k: v for k, v in with_window(space).items() if k in Landscape.model_fields}
            asked = Landscape.nested(keys | ({"georeference": None} if afresh else {}), context)
        maps, path = {}, ("space", "like")
        if isinstance(asked.like, str) and isinstance(written := model.get("maps"), dict):
            for key, item in written.items():
                with under("model", "maps", key):
                    maps[key] = GridFile.nested(item, context)
        entry = asked.source(maps)
        question = asked.question(entry)
        if asked.georeference and asked.georeference.asked == question:
            return document
        where = ("model", "maps", asked.like) if isinstance(asked.like, str) else path
        from spatialeco.store.grids.files import found

        with _about(entry, where), found(entry.file, document.folder) as file:
            from spatialeco.store.grids.raster import is_raster, open_raster
            from spatialeco.store.grids.survey import NO_COORDINATES, survey

            if not is_raster(file):
                raise Mistake(path, f"{entry.file}: {NO_COORDINATES}")
            with open_raster(file, entry) as raster:
                return with_georeference(document, survey(raster, asked, question))
    except Mistake as mistake:
        raise document.error(mistake.path, mistake.cause) from None


def layers_to_read(spec: Spec) -> int:
    """How many arrays of the grid's size its maps and starts come to, as far as headers tell."""
    layers = 0
    for entry, path in spec.files().values():
        bands = 1
        if entry.times and (spec.document.folder / entry.file).is_file():
            from spatialeco.store.grids.files import found

            with (
                spec.located(),
                _about(entry, path),
                found(entry.file, spec.document.folder) as file,
            ):
                from spatialeco.store.grids.raster import is_raster, open_raster

                if is_raster(file):
                    with open_raster(file, entry) as raster:
                        bands = len(raster.bands())
        beside = len(entry.classes or ()) if entry.in_shares else bool(entry.classes)  # the codes
        layers += bands * (1 + beside)
    return layers


def held_by(spec: Spec) -> Held:
    """The readings that a spec has the arrays of."""
    wanted: dict[str, Reading | tuple[str, str]] = dict(spec.readings())
    if isinstance(spec, SimulationSpec) and spec.network:
        wanted |= {key: (spec.network.contents, key) for key in spec.network.arrays}
    return {each: spec.grids[key] for key, each in wanted.items() if key in spec.grids}


def _of_network(spec: Spec, held: Held) -> dict[str, Array]:
    if not (isinstance(spec, SimulationSpec) and spec.space and spec.network):
        return {}
    keys = {key: (spec.network.contents, key) for key in spec.network.arrays}
    if all(each in held for each in keys.values()):
        return {key: held[each] for key, each in keys.items()}
    from spatialeco.store.networks import network_arrays

    return dict(network_arrays(spec.space, spec.space.unit, spec.document.folder))


def _refuse_resizing(reading: Reading, held: Held, folder: Path) -> None:
    """Where a stored map no longer fits the space, say that, and not that its file is gone."""
    for earlier in held if not (reading.place or (folder / reading.entry.file).exists()) else ():
        if isinstance(earlier, Reading) and replace(earlier, shape=reading.shape) == reading:
            check_size(earlier.shape, reading.shape)


def with_grids_read(spec: Spec, held: Held | None = None) -> Spec:
    """The spec with the contents of every file that it names.

    A reading that is `held` is not made again, since its file may be gone.
    """
    with spec.located():
        grids = _of_network(spec, held or {})
        for key, reading in spec.readings().items():
            with _about(reading.entry, reading.path):
                if not reading.shape:
                    raise GridError("a grid from a file needs a 'space'")
                if held and reading in held:
                    grids[key] = held[reading]
                else:
                    _refuse_resizing(reading, held or {}, spec.document.folder)
                    from spatialeco.store.grids.files import read_grid

                    grids[key] = read_grid(reading, spec.document.folder)
                    if NAMES in grids and reading.entry.suffix == ".h5":
                        from spatialeco.store.grids.frames import check_patches

                        check_patches(spec.document.folder / reading.entry.file, grids[NAMES])
        spec = spec.with_grids(grids)
        spec.check_grids()
    return spec
