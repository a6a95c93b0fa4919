"""A whole spec, resolved: nothing downstream applies a default."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Hashable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr

from spatialeco.numerics import Array
from spatialeco.spec.document import Document
from spatialeco.spec.errors import KeyPath, Mistake, SpecError, under
from spatialeco.spec.expect import Expectations
from spatialeco.spec.files import GridFile
from spatialeco.spec.labels import Labels, check_labels, check_map_unit
from spatialeco.spec.maps import Reading
from spatialeco.spec.model import ModelSection
from spatialeco.spec.parameters import parameter_values, read_parameters
from spatialeco.spec.section import Section
from spatialeco.spec.sweep import Sweep, SweepAnalysis
from spatialeco.spec.theory.thresholds import Theory
from spatialeco.spec.values import Prose, Whole, bounded
from spatialeco.spec.yaml_io import write_yaml

_ORDER = (
    *("format", "description", "source", "model", "space", "start", "time", "record"),
    *("theory", "analysis", "sweep", "labels", "units", "expect", "seed"),
)
# The keys on which no number depends. After an edit to these, a result is still up to date.
WORDING = ("description", "source", "labels", "units")


class Spec(Section):
    """What all kinds share. Each kind has a subclass, listed in `spec.kinds`."""

    format: Literal[1] = 1
    description: Prose = Field("", description="What the spec shows, in a sentence.")
    source: Prose = Field("", description="Where the model was published.")
    model: ModelSection
    theory: Theory = Field({}, description="Predictions, each asked for by name.")  # type: ignore[assignment]
    analysis: SweepAnalysis = Field({})  # type: ignore[assignment]
    sweep: Sweep | None = None
    labels: Labels = Field({}, description="What figures call populations, parameters and axes.")
    units: Labels = Field({}, description="Their units, and those of `time` and `space`.")
    expect: Expectations = Field({}, description="Summary paths and the values they should have.")
    seed: Annotated[Whole, bounded(0, 2**63 - 1)] = 0

    _document: Document = PrivateAttr()
    _grids: Mapping[str, Array] = PrivateAttr({})
    _map_values: dict[Hashable, Array] = PrivateAttr({})  # what has been made of `_grids` so far

    @classmethod
    def resolve(cls, document: Document) -> Self:
        """Check a document and fill in its defaults. Raises `SpecError`."""
        # A key left empty, as when its contents are commented out, counts as absent.
        data = {key: value for key, value in document.data.items() if value is not None}
        data["model"] = {key: value for key, value in data["model"].items() if value is not None}
        with _located(document):
            if type(data.get("format")) is int and data["format"] > 1:
                raise Mistake("format", "this spatialeco reads format 1 only; upgrade it")
            with under("model", "parameters"):
                values = parameter_values(read_parameters(data["model"].get("parameters", {})))
            spec = cls.nested(data, {"parameters": values})
            spec._document = document
            spec.check()
            for key, options in spec.theory.asked().items():
                with under("theory", key):
                    options.check(spec)
            return spec.with_defaults()

    def check(self) -> None:
        """Raise a `Mistake` where one part does not fit another. A kind extends this."""
        if not self.simulates and not self.theory.asked():
            raise Mistake((), "there is nothing to do: give a 'time' to simulate, or a 'theory'")
        names = [*(name for name, _ in self.model.declared()), *getattr(self, "maps", ())]
        check_labels(self.labels, self.units, names)
        if self.units and (space := getattr(self, "space", None)):
            check_map_unit(space, self.units)

    def with_defaults(self) -> Self:
        """The spec with the defaults that depend on other parts of it."""
        return self

    @property
    def simulates(self) -> bool:
        """Whether there is a run, and not just theory."""
        return False

    @property
    def document(self) -> Document:
        """The spec as it was written, with any edits."""
        return self._document

    def warnings(self) -> list[str]:
        """What is allowed, but probably not meant."""
        repeated = self.sweep and (self.sweep.replicates > 1 or "seed" in self.sweep.paths)
        once = ["analysis.risk: a chance needs replicates; set sweep.replicates"]
        return list(self._document.warnings) + once * bool(self.analysis.risk and not repeated)

    def located(self) -> AbstractContextManager[None]:
        """A context in which a `Mistake` becomes a `SpecError` with file and line."""
        return _located(self._document)

    def files(self) -> dict[str, tuple[GridFile, KeyPath]]:
        """The maps and starts from files, each with its place in the spec."""
        return {key: (file, ("model", "maps", key)) for key, file in self.model.maps.items()}

    def readings(self) -> dict[str, Reading]:
        """All that is to be read from files, and how. `grids` has the same keys."""
        return {key: Reading(entry, path, ()) for key, (entry, path) in self.files().items()}

    @property
    def grids(self) -> Mapping[str, Array]:
        """The `readings`, indexed (..., [y,] x), once `store.grids` has made them."""
        return self._grids

    def stored_grids(self) -> Mapping[str, Array]:
        """What a result holds under /maps."""
        return self._grids

    def check_grids(self) -> None:
        """Raise a `Mistake` where the `grids` do not fit the spec. A kind extends this."""

    def with_grids(self, grids: Mapping[str, Array]) -> Self:
        """A copy that holds the contents of its `files`."""
        spec = self.model_copy()
        spec._grids, spec._map_values = dict(grids), {}
        return spec

    def with_values(self, values: Mapping[str, object]) -> Self:
        """This resolved spec with new values at dotted paths, checked again."""
        written = self._document
        document = Document(self.data(), written.file, written.folder, written.lines)
        document = document.edited(values, "varied")
        try:
            spec = type(self).resolve(document)
        except SpecError as error:
            if error.path[:1] != ("record",) or any(key.startswith("record") for key in values):
                raise
            # Probes placed in the old domain need not lie in the new one.
            spec = type(self).resolve(document.edited({"record": None}))
        spec, held = spec.with_grids(self._grids), self.readings()
        with spec.located():
            for key, reading in spec.readings().items():
                if key not in held or reading.options != held[key].options:
                    raise Mistake(reading.path, "a file cannot be read again here; use a sweep")
            if self._grids:
                spec.check_grids()
        return spec

    def data(self) -> dict[str, Any]:
        """The resolved spec as plain data, which is itself a valid spec."""
        data = self.model_dump(mode="json", exclude_none=True)
        return {key: data[key] for key in _ORDER if data.get(key) not in (None, "", {})}

    def yaml(self) -> str:
        """The resolved spec as YAML text."""
        return write_yaml(self.data())

    def digest(self) -> str:
        """A hash of what determines the numbers, apart from the code."""
        data = {k: v for k, v in self.data().items() if k not in (*WORDING, "expect")}
        digest = hashlib.sha256(json.dumps(data).encode())
        for _, grid in sorted(self._grids.items()):
            digest.update(grid.tobytes())
        return digest.hexdigest()

    def __reduce__(self) -> tuple[object, ...]:
        return _rebuild, (type(self), self._document, self._grids)


def _rebuild(kind: type[Spec], document: Document, grids: Mapping[str, Array]) -> Spec:
    return kind.resolve(document).with_grids(grids)


@contextmanager
def _located(document: Document) -> Iterator[None]:
    try:
        yield
    except Mistake as mistake:
        raise document.error(_where_written(mistake.path, document), mistake.cause) from None


def _where_written(path: KeyPath, document: Document) -> KeyPath:
    """A key that a type inherits was written on its species."""
    if path[:2] != ("model", "species") or path[3:4] != ("types",) or len(path) < 6:
        return path

    def depth(keys: KeyPath) -> int:
        data: Any = document.data
        for count, key in enumerate(keys):
            try:
                data = data[key]
            except (KeyError, IndexError, TypeError):
                return count
        return len(keys)

    inherited = path[:3] + path[5:]
    return inherited if depth(inherited) - 3 > max(depth(path) - 5, 0) else path
