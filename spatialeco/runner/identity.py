"""What determines a result's numbers: the resolved spec, its maps, and the numerics."""

import hashlib
import platform
from functools import cache
from importlib import metadata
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


@cache
def versions() -> dict[str, str]:
    """Of spatialeco, Python and the numerical libraries."""
    libraries = {name: metadata.version(name) for name in ("numpy", "scipy", "numba", "h5py")}
    return {"spatialeco": spatialeco.__version__, "python": platform.python_version()} | libraries


@cache
def code_digest(without: tuple[str, ...] = _NOT_COMPUTING) -> str:
    """A hash of the source of all packages but these, and of the numerical libraries' versions."""
    libraries = [versions()[name] for name in ("numpy", "scipy", "numba")]
    digest, root = hashlib.sha256(repr(libraries).encode()), Path(spatialeco.__file__).parent
    for package in sorted(path.parent for path in root.glob("*/__init__.py")):
        for path in sorted(package.rglob("*.py")) if package.name not in without else ():
            digest.update(path.read_bytes())
    return digest.hexdigest()[:20]
