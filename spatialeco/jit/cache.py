"""Compiled code, kept on disk between runs.

numba's own cache needs a writable source folder, trusts a damaged file, and misses changes to
the functions that a function calls. This one keeps each compiled function in one checksummed
file, written by an atomic rename and named for everything that shaped the machine code. Any
failure to read or write it costs a compilation and nothing else. So does a numba whose private
parts differ from those used here: each use of them is under `_or_uncached`.
"""

from __future__ import annotations

import contextlib
import hashlib
import linecache
import os
import pickle
import re
import sys
import types
import warnings
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numba

from spatialeco.jit.cache_folder import UncachedWarning, private_folder, read_private, write_private

if TYPE_CHECKING:
    from numba.core.base import BaseContext
    from numba.core.codegen import Codegen
    from numba.core.compiler import CompileResult
    from numba.core.typing import Signature

F = TypeVar("F", bound=Callable[..., object])

_JIT = Path(__file__).parent
_DIGEST_BYTES = 32
_TURN_SECONDS = 60
# No fast-math flag here: `nnan` and `ninf` would remove the checks for blow-up.
_OPTIONS = {"error_model": "numpy", "nogil": True}


@cache
def _folder_digest(folder: Path) -> str:
    digest = hashlib.sha256()
    for path in sorted(folder.glob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def _digest(*parts: object) -> str:
    versions = (numba.__version__, sys.version, _folder_digest(_JIT))
    return hashlib.sha256(repr((parts, versions)).encode()).hexdigest()[:32]


_given_up = False


@contextlib.contextmanager
def _or_uncached() -> Iterator[None]:
    """Whatever goes wrong in the block turns the cache off for this process, with one warning."""
    global _given_up
    try:
        yield
    except Exception as error:
        if not _given_up:
            _given_up = True
            warnings.warn(
                f"the kernel cache does not work with numba {numba.__version__} ({error!r}), so "
                "each run compiles afresh; install spatialeco again to get a numba that it knows",
                UncachedWarning,
                stacklevel=1,
            )


def _checksum(path: Path, payload: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + payload).digest()


class _DiskCache:
    """Stands in for the cache that a numba function has, which answers for all but two calls."""

    def __init__(self, function: Callable[..., object], replaced: object) -> None:
        self._name, self._key, self._replaced = function.__name__, _key(function), replaced

    def __getattr__(self, name: str) -> object:
        return getattr(self._replaced, name)

    def file(self, signature: Signature, codegen: Codegen) -> Path | None:
        if _given_up or (folder := private_folder()) is None:
            return None
        key = _digest(self._key, str(signature), codegen.magic_tuple())  # the last names the CPU
        return folder / f"{self._name}-{key}.bin"

    def load_overload(self, *arguments: Any, **named: Any) -> CompileResult | None:
        with _or_uncached():
            return self._load(*arguments, **named)
        return None

    def save_overload(self, *arguments: Any, **named: Any) -> None:
        with _or_uncached():
            self._save(*arguments, **named)

    def _load(self, signature: Signature, context: BaseContext) -> CompileResult | None:
        from numba.core.compiler import CompileResult
        from numba.core.runtime import rtsys

        if (path := self.file(signature, context.codegen())) is None:
            return None
        content = read_private(path)
        checksum, payload = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
        if _checksum(path, payload) != checksum:
            return None
        # Loading needs only numba's runtime. Readying its compiler too would take half a second.
        rtsys.initialize(context)
        return CompileResult._rebuild(context, *pickle.loads(payload))

    def _save(self, signature: Signature, result: CompileResult) -> None:
        from numba.core.serialize import dumps

        path = self.file(signature, result.codegen)
        if path and not result.library.has_dynamic_globals:  # those are addresses in this process
            payload = dumps(result._reduce())
            write_private(path, _checksum(path, payload) + payload)


def key_of_folders(*files: str) -> str:
    """The `KEY` of a module whose compiled code also rests on the folders of other files."""
    return "".join(_folder_digest(Path(file).parent) for file in files)


def _key(function: Callable[..., object]) -> str:
    module = sys.modules[function.__module__]
    origin = getattr(module, "KEY", None) or _folder_digest(Path(str(module.__file__)).parent)
    return f"{function.__module__}.{function.__qualname__}:{origin}"


def compiled(function: F) -> F:
    """Compile a function when it is first called, through the cache.

    It may call compiled functions of `jit` and of its own folder: a change to either is noticed.
    """
    dispatcher = numba.njit(**_OPTIONS)(function)
    with _or_uncached():
        dispatcher._cache = _DiskCache(function, dispatcher._cache)
    return dispatcher


def inlined(function: F) -> F:
    """A small helper for `compiled` functions, which costs no call."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


@cache  # an address is good for as long as this object lives
def function_pointer(function: Callable[..., object], signature: Signature) -> Any:
    """Compile a function now, as a C function whose `address` a driver can call.

    The driver then does not depend on the model, and is compiled once for all models.
    """
    with _or_uncached():
        from numba.core.ccallback import CFunc
        from numba.core.registry import cpu_target

        kinds = signature.args, signature.return_type
        pointer: Any = CFunc(function, kinds, {}, {"error_model": "numpy"})
        pointer._cache = disk = _DiskCache(function, pointer._cache)
        path, build = disk.file(pointer._sig, cpu_target.target_context.codegen()), pointer.compile
    if _given_up:
        return numba.cfunc(signature, error_model="numpy")(function)
    with _turn_to_compile(path):
        build()
    return pointer


def function_address(source: str, function: str, signature: Signature) -> int:
    """Of a function in generated source. It is compiled once, and kept for the process's life."""
    return int(function_pointer(vars(load_source(source))[function], signature).address)


@contextlib.contextmanager
def _turn_to_compile(path: Path | None) -> Iterator[None]:
    """Let one process compile while the others wait to load it. Correctness needs no lock."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError, NotImplementedError):
            if path and not path.exists():
                from filelock import FileLock

                # Its fallback for a file system without locks would outlive a killed process.
                lock = FileLock(path.with_suffix(".lock"), _TURN_SECONDS, fallback_to_soft=False)
                stack.enter_context(lock)
        yield


@cache
def load_source(source: str) -> types.ModuleType:
    """The module of generated `source`, which must hold only generated names and numbers.

    Its `compiled` functions are cached under the source and the folders that it imports from.
    A copy is left in the cache folder for reading.
    """
    imported = re.findall(r"^from spatialeco\.([\w.]+) import", source, flags=re.MULTILINE)
    folders = [(_JIT.parent / module.replace(".", "/")).parent for module in imported]
    key = _digest(source, [_folder_digest(folder) for folder in folders])
    module = types.ModuleType(f"spatialeco_kernel_{key}")
    module.__file__, vars(module)["KEY"] = f"<kernel {key}>", key
    linecache.cache[module.__file__] = (len(source), None, source.splitlines(True), module.__file__)
    sys.modules[module.__name__] = module
    exec(compile(source, module.__file__, "exec"), module.__dict__)
    if (folder := private_folder()) and not os.path.exists(copy := folder / f"kernel-{key}.py"):
        write_private(copy, source.encode())
    return module
