"""The files of compiled code: checksummed, and named for everything that shaped the code."""

import contextlib
import hashlib
import sys
import warnings
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path

import llvmlite
import numpy as np

from spatialeco.jit import target
from spatialeco.jit.cache_folder import UncachedWarning, private_folder, read_private, write_private
from spatialeco.jit.machine_code import numba_folder

_JIT = Path(__file__).parent
_DIGEST_BYTES = 32
_TURN_SECONDS = 60

given_up = False


@cache
def folder_digest(folder: Path) -> str:
    """A hash of the Python files in a folder."""
    found = hashlib.sha256()
    for path in sorted(folder.glob("*.py")):
        found.update(path.read_bytes())
    return found.hexdigest()


@cache
def _tools() -> str:
    numba = (numba_folder() / "_version.py").read_bytes()
    ours = folder_digest(_JIT), folder_digest(_JIT / "intrinsics")
    return repr((numba, llvmlite.__version__, np.__version__, sys.version, ours))


def digest(*parts: object) -> str:
    """A hash of the parts, and of the compiler."""
    return hashlib.sha256(repr((parts, _tools())).encode()).hexdigest()[:32]


@contextlib.contextmanager
def or_uncached() -> Iterator[None]:
    """Whatever goes wrong in the block turns the cache off for this process, with one warning."""
    global given_up
    try:
        yield
    except Exception as error:
        if not given_up:
            import numba

            given_up = True
            warnings.warn(
                f"the kernel cache does not work with numba {numba.__version__} ({error!r}), so "
                "each run compiles afresh; install spatialeco again to get a numba that it knows",
                UncachedWarning,
                stacklevel=1,
            )


def path_of(function: Callable[..., object], arguments: str, suffix: str) -> Path | None:
    """The file for a function with arguments of these types. None if nothing is to be cached."""
    if given_up or (folder := private_folder()) is None:
        return None
    module = sys.modules[function.__module__]
    origin = getattr(module, "KEY", None) or folder_digest(Path(str(module.__file__)).parent)
    key = digest(module.__name__, function.__qualname__, origin, arguments, target.description())
    return folder / f"{function.__name__}-{key}{suffix}"


def _checksum(path: Path, payload: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + payload).digest()


def read(path: Path | None) -> bytes:
    """What `write` left there, or nothing if that is missing, damaged or not private."""
    content = read_private(path) if path else b""
    checksum, payload = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
    return payload if path and _checksum(path, payload) == checksum else b""


def write(path: Path, payload: bytes) -> None:
    """Whole or not at all."""
    write_private(path, _checksum(path, payload) + payload)


@contextlib.contextmanager
def turn_to_compile(path: Path | None) -> Iterator[None]:
    """Let one process compile while the others wait to load it. Correctness needs no lock."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError, NotImplementedError):
            if path and not path.exists():
                from filelock import FileLock

                # Its fallback for a file system without locks would outlive a killed process.
                lock = FileLock(path.with_suffix(".lock"), _TURN_SECONDS, fallback_to_soft=False)
                stack.enter_context(lock)
        yield
