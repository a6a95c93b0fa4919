"""What determines a result's numbers: the resolved spec, its maps, and the code."""

import hashlib
import platform
from functools import cache
from importlib import metadata
from pathlib import Path

import spatialeco
from spatialeco.spec import Spec

_COMPUTING = ("formula", "spec", "jit", "solvers", "theory", "runner", "store")


@cache
def versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("numpy", "scipy", "numba", "h5py")}
    return {"spatialeco": spatialeco.__version__, "python": platform.python_version()} | libraries


@cache
def code_digest(packages: tuple[str, ...] = _COMPUTING) -> str:
    """A hash of these packages' source, and of the versions of the numerical libraries."""
    digest = hashlib.sha256(
        repr([versions()[name] for name in ("numpy", "scipy", "numba")]).encode()
    )
    for package in packages:
        for path in sorted((Path(spatialeco.__file__).parent / package).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:20]


def identity(spec: Spec) -> str:
    return hashlib.sha256(f"{spec.digest()} {code_digest()}".encode()).hexdigest()[:20]
