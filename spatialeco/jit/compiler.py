"""numba itself, which only compiling imports.

A numba whose private parts differ from those used here costs compilations and nothing else: each
use of them is under `or_uncached`.
"""

import contextlib
import pickle
from collections.abc import Callable, Sequence
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import numba
from numba.core.base import BaseContext
from numba.core.compiler import CompileResult
from numba.core.typing import Signature

from spatialeco.jit import cache_files, types
from spatialeco.jit.cache_files import or_uncached
from spatialeco.jit.machine_code import MachineCode, detached

# No fast-math flag here: `nnan` and `ninf` would remove the checks for blow-up.
_OPTIONS = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}


def numba_type(kind: types.CType) -> numba.types.Type:
    """numba's own form of a type, which it may be already."""
    if not isinstance(kind, types.CType):
        return kind
    named = getattr(numba.types, kind.name)
    return numba.types.CPointer(named) if kind.pointer else named


def numba_signature(signature: types.Signature) -> Signature:
    """numba's own form of a signature."""
    return numba_type(signature.return_type)(*map(numba_type, signature.args))


@cache
def _skip_search_for_blas() -> None:
    """To see whether SciPy is there, numba imports its linear algebra: a quarter of a second."""
    with contextlib.suppress(ImportError, AttributeError):
        from numba.np import linalg

        search, linalg.ensure_blas = linalg.ensure_blas, lambda: None
        try:
            import_module("numba.np.arraymath")
        finally:
            linalg.ensure_blas = search


def type_of(value: object) -> numba.types.Type:
    """The type that a function, an intrinsic or a cast has in compiled code."""
    from numba.core.registry import cpu_target

    cpu_target.typing_context.refresh()  # it learns of intrinsics that are new
    cpu_target.target_context.refresh()
    return cpu_target.typing_context.resolve_value_type(value)


class _DiskCache:
    """Stands in for the cache that a numba function has, which answers for all but two calls."""

    def __init__(self, function: Callable[..., object], replaced: object) -> None:
        self._function, self._replaced = function, replaced
        self._reduced: dict[tuple[object, ...], Any] = {}  # what was saved or loaded, by arguments

    def __getattr__(self, name: str) -> object:
        return getattr(self._replaced, name)

    def file(self, signature: Signature) -> Path | None:
        return cache_files.path_of(self._function, str(signature), ".bin")

    def load_overload(self, *arguments: Any, **named: Any) -> CompileResult | None:
        with or_uncached():
            return self._load(*arguments, **named)
        return None

    def save_overload(self, *arguments: Any, **named: Any) -> None:
        with or_uncached():
            self._save(*arguments, **named)

    def _load(self, signature: Signature, context: BaseContext) -> CompileResult | None:
        from numba.core.runtime import rtsys

        if not (payload := cache_files.read(self.file(signature))):
            _skip_search_for_blas()  # since numba is about to compile
            return None
        # Loading needs only numba's runtime. Readying its compiler too would take half a second.
        rtsys.initialize(context)
        result = CompileResult._rebuild(context, *(reduced := pickle.loads(payload)))
        self._reduced[result.signature.args] = reduced
        return result

    def _save(self, signature: Signature, result: CompileResult) -> None:
        from numba.core.serialize import dumps

        path = self.file(signature)
        if path and not result.library.has_dynamic_globals:  # those are addresses in this process
            self._reduced[result.signature.args] = reduced = result._reduce()
            cache_files.write(path, dumps(reduced))

    def machine_code(self, arguments: tuple[object, ...], wrapper: str) -> MachineCode | None:
        """Of what was saved or loaded, entered by the 'cfunc' or the 'cpython' wrapper."""
        if arguments not in self._reduced:
            return None
        (_, _, (object_file, _)), named, own, *_, reloads, others = self._reduced[arguments]
        environments = {each.env_name: list(each.consts) for each in (own, *others)}
        entry = getattr(named, f"llvm_{wrapper}_wrapper_name")
        return None if reloads else detached(object_file, entry, environments)


def dispatcher(function: Callable[..., object]) -> Any:
    """A function that numba compiles for the types of its arguments, through the cache."""
    made = numba.njit(**_OPTIONS)(function)
    with or_uncached():
        made._cache = _DiskCache(function, made._cache)
    return made


def helper(function: Callable[..., object]) -> Any:
    """A function that is compiled only into its callers.

    numba would compile it anew for each constant that it is called with, although LLVM folds the
    constants anyway. That is left for a helper that cannot be typed without their values.
    """
    made = numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)
    with contextlib.suppress(AttributeError):
        by_value = made.get_call_template

        def by_type(kinds: Sequence[numba.types.Type], named: object) -> object:
            with contextlib.suppress(numba.core.errors.NumbaError):
                return by_value(tuple(map(numba.types.unliteral, kinds)), named)
            return by_value(kinds, named)

        made.get_call_template = by_type
    return made


def compile_for(function: Any, arguments: Sequence[object]) -> MachineCode | None:
    """Ready a `dispatcher` for these arguments, and give its code if that can do without numba."""
    function.compile(kinds := tuple(map(numba.typeof, arguments)))
    with contextlib.suppress(Exception):
        return function._cache.machine_code(kinds, "cpython")
    return None


def c_function(
    function: Callable[..., object], signature: types.Signature
) -> tuple[Any, MachineCode | None]:
    """An object with the `address` of a C function, and its code if that can do without numba."""
    whole = numba_signature(signature)
    with or_uncached():
        from numba.core.ccallback import CFunc

        pointer: Any = CFunc(
            function, (whole.args, whole.return_type), {}, {"error_model": "numpy"}
        )
        pointer._cache = disk = _DiskCache(function, pointer._cache)
        path, build = disk.file(pointer._sig), pointer.compile
    if cache_files.given_up:
        return numba.cfunc(whole, error_model="numpy")(function), None
    with cache_files.turn_to_compile(path):
        build()
    with contextlib.suppress(Exception):
        return pointer, disk.machine_code(whole.args, "cfunc")
    return pointer, None
