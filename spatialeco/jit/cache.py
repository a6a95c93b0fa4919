"""Compiled code, kept on disk between runs.

numba's own cache needs a writable source folder, trusts a damaged file, and misses changes to
the functions that a function calls. This one keeps each compiled function in one checksummed
file, written by an atomic rename and named for everything that shaped the machine code. Any
failure to read or write it costs a compilation and nothing else.
"""

import contextlib
import hashlib
import linecache
import os
import pickle
import re
import sys
import types
import uuid
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.base import BaseContext
from numba.core.caching import NullCache
from numba.core.ccallback import CFunc
from numba.core.codegen import Codegen
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.core.typing import Signature

F = TypeVar("F", bound=Callable[..., object])

_JIT = Path(__file__).parent
_DIGEST_BYTES = 32
# No fast-math flag here: `nnan` and `ninf` would remove the checks for blow-up.
_OPTIONS = {"error_model": "numpy", "nogil": True}


def cache_folder() -> Path:
    """$SPATIALECO_CACHE, or the user's cache folder."""
    if chosen := os.environ.get("SPATIALECO_CACHE"):
        return Path(chosen)
    import platformdirs

    return platformdirs.user_cache_path("spatialeco")


@cache
def _folder_digest(folder: Path) -> str:
    digest = hashlib.sha256()
    for path in sorted(folder.glob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def _digest(*parts: object) -> str:
    versions = (numba.__version__, sys.version, _folder_digest(_JIT))
    return hashlib.sha256(repr((parts, versions)).encode()).hexdigest()[:32]


def _write(path: Path, content: bytes) -> None:
    draft = path.with_name(f"{uuid.uuid4().hex}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        draft.write_bytes(content)
        draft.replace(path)
    except OSError:
        with contextlib.suppress(OSError):
            draft.unlink()


class _DiskCache(NullCache):
    def __init__(self, name: str, key: str) -> None:
        self.name, self.key = name, key

    def file(self, signature: Signature, codegen: Codegen) -> Path:
        key = _digest(self.key, str(signature), codegen.magic_tuple())  # the last names the CPU
        return cache_folder() / f"{self.name}-{key}.bin"

    def load_overload(self, signature: Signature, context: BaseContext) -> CompileResult | None:
        try:
            content = self.file(signature, context.codegen()).read_bytes()
        except (OSError, RuntimeError):  # RuntimeError: no home folder
            return None
        checksum, payload = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
        if hashlib.sha256(payload).digest() != checksum:
            return None
        # Loading needs only numba's runtime. Readying its compiler too would take half a second.
        rtsys.initialize(context)
        return CompileResult._rebuild(context, *pickle.loads(payload))

    def save_overload(self, signature: Signature, result: CompileResult) -> None:
        if not result.library.has_dynamic_globals:  # those are addresses in this process
            payload = dumps(result._reduce())
            with contextlib.suppress(RuntimeError):
                path = self.file(signature, result.codegen)
                _write(path, hashlib.sha256(payload).digest() + payload)


def _key(function: Callable[..., object]) -> str:
    module = sys.modules[function.__module__]
    origin = getattr(module, "KEY", None) or _folder_digest(Path(str(module.__file__)).parent)
    return f"{function.__module__}.{function.__qualname__}:{origin}"


def compiled(function: F) -> F:
    """Compile a function when it is first called, through the cache.

    It may call compiled functions of `jit` and of its own folder: a change to either is noticed.
    """
    dispatcher = numba.njit(**_OPTIONS)(function)
    dispatcher._cache = _DiskCache(function.__name__, _key(function))
    return dispatcher


def inlined(function: F) -> F:
    """A small helper for `compiled` functions, which costs no call."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


@cache  # an address is good for as long as this object lives
def function_pointer(function: Callable[..., object], signature: Signature) -> Any:
    """Compile a function now, as a C function whose `address` a driver can call.

    The driver then does not depend on the model, and is compiled once for all models.
    """
    kinds = signature.args, signature.return_type
    pointer: Any = CFunc(function, kinds, {}, {"error_model": "numpy"})  # private parts are used
    pointer._cache = disk = _DiskCache(function.__name__, _key(function))
    with _turn_to_compile(disk, pointer._sig):
        pointer.compile()
    return pointer


def function_address(source: str, function: str, signature: Signature) -> int:
    """Of a function in generated source. It is compiled once, and kept for the process's life."""
    return int(function_pointer(vars(load_source(source))[function], signature).address)


@contextlib.contextmanager
def _turn_to_compile(disk: _DiskCache, signature: Signature) -> Iterator[None]:
    """Let one process compile while the others wait to load it. Correctness needs no lock."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError, RuntimeError, NotImplementedError):
            from numba.core.registry import cpu_target

            path = disk.file(signature, cpu_target.target_context.codegen())
            if not path.exists():
                import filelock

                path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
                stack.enter_context(filelock.FileLock(path.with_suffix(".lock"), timeout=60))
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
    with contextlib.suppress(OSError, RuntimeError):
        if not (copy := cache_folder() / f"kernel-{key}.py").exists():
            _write(copy, source.encode())
    return module
