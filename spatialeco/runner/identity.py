"""What determines a result's numbers: the resolved spec, its maps, and the numerics."""

import hashlib
import os
import platform
from collections.abc import Iterator
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import spatialeco
from spatialeco.model import Model
from spatialeco.spec import SimulationSpec, Spec
from spatialeco.store.reader import Result

# Raise it when a spec comes to give other arrays, beyond round-off, or a solver can no longer
# restore an earlier snapshot. Earlier results still open, but are never resumed or up to date,
# unless `same_numerics` vouches for them.
NUMERICS_VERSION = 2
# The terms of a pde with a given step whose differences or sums are not those of version 1.
_CHANGED_IN_2 = {"advection", "convolve", "lap", "ddx", "ddy"} | {
    f"movement {how}" for how in ("by density", "in space", "in time")
}

_NOT_COMPUTING = ("cli", "report", "workflow", "analysis")


def same_numerics(result: Result) -> bool:
    """Whether its spec would give the same arrays today, and its snapshot can be taken up."""
    if (result.numerics_version, NUMERICS_VERSION) != (1, 2):
        return result.numerics_version == NUMERICS_VERSION
    spec = result.spec
    if not (isinstance(spec, SimulationSpec) and spec.time and spec.model.kind == "pde"):
        return True
    return bool(spec.step) and not any(use.term in _CHANGED_IN_2 for use in Model(spec).uses)


def identity(spec: Spec) -> str:
    """A hash of the spec without its prose, of its maps, and of the version of the numerics."""
    return hashlib.sha256(f"{spec.digest()} {NUMERICS_VERSION}".encode()).hexdigest()[:20]


def loose_identity(spec: Spec) -> str:
    """As `identity`, with the names of the theory entries but not their options.

    It is for results whose theory is to be worked out again. A stored spec spells out the defaults
    of its day, such as `floquet.direction: 0` in format 1, and these change with the theory.
    """
    asked = dict.fromkeys(spec.theory.asked())
    bare = spec.model_copy(update={"theory": spec.theory.model_copy(update=asked)})
    return " ".join([identity(bare), *asked])


def _version(package: str) -> str:
    """From the name of the installer's record, if that is beside it: reading one is slow."""
    if (found := find_spec(package)) and found.origin:
        records = [
            name.removeprefix(f"{package}-").removesuffix(".dist-info")
            for name in os.listdir(Path(found.origin).parents[1])
            if name.startswith(f"{package}-") and name.endswith(".dist-info")
        ]
        if len(records) == 1:
            return records[0]
    from importlib import metadata

    return metadata.version(package)


def _sources(folder: str) -> Iterator[str]:
    for entry in sorted(os.scandir(folder), key=lambda entry: entry.name):
        if entry.name.endswith(".py"):
            yield entry.path
        elif entry.name != "__pycache__" and entry.is_dir(follow_symlinks=False):
            yield from _sources(entry.path)


@cache
def versions() -> dict[str, str]:
    """Of spatialeco, Python and the numerical libraries."""
    libraries = {name: _version(name) for name in ("numpy", "scipy", "numba", "h5py")}
    return {"spatialeco": spatialeco.__version__, "python": platform.python_version()} | libraries


@cache
def code_digest(without: tuple[str, ...] = _NOT_COMPUTING) -> str:
    """A hash of the source of all packages but these, and of the numerical libraries' versions."""
    libraries = [versions()[name] for name in ("numpy", "scipy", "numba")]
    digest, root = hashlib.sha256(repr(libraries).encode()), Path(spatialeco.__file__).parent
    for package in sorted(path.parent for path in root.glob("*/__init__.py")):
        for path in _sources(str(package)) if package.name not in without else ():
            with open(path, "rb", buffering=0) as source:
                digest.update(source.readall())
    return digest.hexdigest()[:20]
