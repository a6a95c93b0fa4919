"""Compiled functions, kept on disk between runs.

numba's own cache needs a writable source folder, trusts a damaged file, and misses changes to
the functions that a function calls. This one looks for a function in three places in turn:

1. its bare `machine_code`, which loads without importing numba;
2. numba's own form of it, which the `compiler` loads on any system and can inline in a caller;
3. its source.

Any failure to read or write a file costs a compilation and nothing else.
"""

from __future__ import annotations

import contextlib
import ctypes
import linecache
import os
import pickle
import re
import sys
import threading
from collections.abc import Callable
from functools import cache, cached_property, update_wrapper
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numpy as np

from spatialeco.jit import cache_files
from spatialeco.jit.cache_files import digest, folder_digest
from spatialeco.jit.cache_folder import private_folder, write_private
from spatialeco.jit.machine_code import Linked, MachineCode
from spatialeco.jit.stand_ins import StandIn
from spatialeco.jit.types import Signature

F = TypeVar("F", bound=Callable[..., object])

_PACKAGE = Path(__file__).parents[1]
_LAYOUT = 0x503  # of an array's flags: contiguous by rows or by columns, aligned, writeable
_CTYPES: dict[str, Any] = {
    "void": None,
    "int32": ctypes.c_int32,
    "int64": ctypes.c_int64,
    "float64": ctypes.c_double,
}
_linking = threading.RLock()


def _compiler() -> Any:
    from spatialeco.jit import compiler

    return compiler


def _linked(path: Path | None) -> Linked | None:
    if payload := cache_files.read(path):
        with contextlib.suppress(Exception), _linking:
            return Linked(pickle.loads(payload))
    return None


def _keep(path: Path | None, code: MachineCode | None) -> None:
    if path and code:
        cache_files.write(path, pickle.dumps(code))


def _kind(value: Any) -> object:
    """Values of one kind have one type in numba. TypeError for a value that is not known here."""
    kind = type(value)
    if kind is float or kind is bool or (kind is int and -(2**63) <= value < 2**63):
        return kind
    if kind is np.ndarray:
        return value.dtype, value.ndim, value.flags.num & _LAYOUT
    if isinstance(value, tuple):
        return kind, getattr(kind, "_fields", None), *map(_kind, value)
    if value is None or isinstance(value, np.integer | np.floating | np.bool_):
        return kind
    raise TypeError(kind)


class _Compiled(StandIn):
    """Calls the code for its arguments' types. In compiled code it is numba's own function."""

    def __init__(self, function: Callable[..., object]) -> None:
        super().__init__(lambda: _compiler().dispatcher(function))
        update_wrapper(self, function)
        self._function = function
        self._by_kinds: dict[object, Callable[..., object]] = {}

    def __call__(self, *arguments: object, **named: object) -> object:
        try:
            kinds = tuple(map(_kind, arguments))
        except TypeError:
            kinds = None
        if kinds is None or named or len(kinds) != self._function.__code__.co_argcount:
            return self.real(*arguments, **named)
        if (call := self._by_kinds.get(kinds)) is None:
            call = self._by_kinds.setdefault(kinds, self._load(repr(kinds), arguments))
        return call(*arguments)

    def _load(self, kinds: str, arguments: tuple[object, ...]) -> Callable[..., object]:
        function = self._function
        path = cache_files.path_of(function, kinds, ".code")
        if linked := _linked(path):
            return linked.for_python(sys.modules[function.__module__], function.__name__)
        _keep(path, _compiler().compile_for(self.real, arguments))
        return self.real


def compiled(function: F) -> F:
    """Compile a function when it is first called, through the cache.

    It may call compiled functions of `jit` and of its own folder: a change to either is noticed.
    """
    return cast(F, _Compiled(function))


def inlined(function: F) -> F:
    """A small helper for `compiled` functions, which costs no call. Python cannot call it."""
    return cast(
        F, update_wrapper(cast(Any, StandIn(lambda: _compiler().helper(function))), function)
    )


class FunctionPointer:
    """A C function. Its `address` is good for as long as this object lives."""

    def __init__(self, function: Callable[..., object], signature: Signature) -> None:
        self._kinds = [str(kind) for kind in (signature.return_type, *signature.args)]
        path = cache_files.path_of(function, repr(self._kinds), ".code")
        self._code: Any = _linked(path)
        if self._code is None:
            self._code, code = _compiler().c_function(function, signature)
            _keep(path, code)
        self.address = int(self._code.address)

    @cached_property
    def ctypes(self) -> Callable[..., Any]:
        """The function, for calls from Python. Give addresses for its pointers."""
        kinds = [_CTYPES.get(kind, ctypes.c_void_p) for kind in self._kinds]
        return ctypes.CFUNCTYPE(*kinds)(self.address)


@cache
def function_pointer(function: Callable[..., object], signature: Signature) -> FunctionPointer:
    """Compile a function now, as a C function whose `address` a driver can call.

    The driver then does not depend on the model, and is compiled once for all models.
    """
    return FunctionPointer(function, signature)


def function_address(source: str, function: str, signature: Signature) -> int:
    """Of a function in generated source. It is compiled once, and kept for the process's life."""
    return int(function_pointer(vars(load_source(source))[function], signature).address)


def key_of_folders(*files: str) -> str:
    """The `KEY` of a module whose compiled code also rests on the folders of other files."""
    return "".join(folder_digest(Path(file).parent) for file in files)


@cache
def load_source(source: str) -> ModuleType:
    """The module of generated `source`, which must hold only generated names and numbers.

    Its `compiled` functions are cached under the source and the folders that it imports from.
    A copy is left in the cache folder for reading.
    """
    imported = re.findall(r"^from spatialeco\.([\w.]+) import", source, flags=re.MULTILINE)
    folders = [(_PACKAGE / module.replace(".", "/")).parent for module in imported]
    key = digest(source, [folder_digest(folder) for folder in folders])
    module = ModuleType(f"spatialeco_kernel_{key}")
    module.__file__, vars(module)["KEY"] = f"<kernel {key}>", key
    linecache.cache[module.__file__] = (len(source), None, source.splitlines(True), module.__file__)
    sys.modules[module.__name__] = module
    exec(compile(source, module.__file__, "exec"), module.__dict__)
    if (folder := private_folder()) and not os.path.exists(copy := folder / f"kernel-{key}.py"):
        write_private(copy, source.encode())
    return module
