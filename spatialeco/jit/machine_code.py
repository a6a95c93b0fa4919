"""Linking the machine code that numba once made, without importing numba.

Importing numba and readying it to load a function takes longer than a small run. The code itself
needs only LLVM's linker, the C library, Python, and a few functions of numba's C extensions, which
load apart from their package. Where each of its symbols comes from is noted when it is compiled.
Code with a symbol from anywhere else, or in another format than ELF, is left to numba.
"""

import builtins
import ctypes
import importlib.util
import struct
import sys
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from llvmlite import binding

_ELF_64 = b"\x7fELF\x02\x01"  # and little-endian
_ELF_SYMBOL = struct.Struct("<I2xH16x")  # the offset of its name, and its section
_RUNTIME, _FUNCTIONS = "core.runtime._nrt_python", "_dynfunc"
_SOURCES = ("process", "exceptions", "_helperlib", _FUNCTIONS, _RUNTIME)


class MachineCode(NamedTuple):
    """A compiled function, and all that it calls."""

    object_file: bytes
    entry: str  # the symbol of the function
    imports: dict[str, tuple[str, str]]  # for each undefined symbol: a source, and its name there
    environments: dict[str, list[object]]  # by symbol: the Python constants of each function


@cache
def numba_folder() -> Path:
    """Where numba is installed."""
    found = importlib.util.find_spec("numba")
    if not (found and found.origin):
        raise ModuleNotFoundError("No module named 'numba'", name="numba")
    return Path(found.origin).parent


@cache
def _extension(path: str) -> Any:
    """One of numba's C modules. Should numba import it later, Python hands it the same one."""
    if module := sys.modules.get(label := f"numba.{path}"):
        return module
    files = (numba_folder() / (path.replace(".", "/") + ending) for ending in EXTENSION_SUFFIXES)
    found = importlib.util.spec_from_file_location(label, next(filter(Path.exists, files)))
    assert found and found.loader
    module = importlib.util.module_from_spec(found)
    found.loader.exec_module(module)
    sys.modules.pop(label, None)  # or numba's own import would not bind it in its package
    if path == _RUNTIME:
        module.memsys_use_cpython_allocator()
    return module


@cache
def _addresses(source: str) -> Mapping[str, int]:
    if source == "exceptions":
        kinds = {label: kind for label, kind in vars(builtins).items() if isinstance(kind, type)}
        return {label: id(kind) for label, kind in kinds.items() if issubclass(kind, BaseException)}
    return _extension(source).c_helpers


def _address(source: str, label: str) -> int | None:
    if source != "process":
        return _addresses(source).get(label)
    return ctypes.cast(getattr(ctypes.pythonapi, label, 0), ctypes.c_void_p).value


def _undefined(object_file: bytes) -> Iterator[str]:
    parsed = binding.ObjectFileRef.from_data(object_file)
    tables = {s.name(): s.data() for s in parsed.sections() if s.name() in (b".symtab", b".strtab")}
    names = tables[b".strtab"]
    for offset, section in _ELF_SYMBOL.iter_unpack(tables[b".symtab"]):
        if offset and not section:
            yield names[offset : names.index(0, offset)].decode()


def detached(
    object_file: bytes, entry: str, environments: dict[str, list[object]]
) -> MachineCode | None:
    """Of code that numba has linked in this process. None if `Linked` could not link it alike."""
    if not object_file.startswith(_ELF_64):
        return None
    imports = {}
    for symbol in _undefined(object_file):
        linked, labels = binding.address_of_symbol(symbol), (symbol, symbol.partition("_")[2])
        origins = ((source, label) for source in _SOURCES for label in labels)
        origin = next((pair for pair in origins if linked and _address(*pair) == linked), None)
        if origin is None:
            return None
        imports[symbol] = origin
    return MachineCode(object_file, entry, imports, environments)


class Linked:
    """Machine code in memory, whose `address` is good for as long as this object lives."""

    def __init__(self, code: MachineCode) -> None:
        for symbol, origin in code.imports.items():
            if not (address := _address(*origin)):  # LLVM would end the process
                raise LookupError(symbol)
            binding.add_symbol(symbol, address)
        binding.initialize_native_target()
        binding.initialize_native_asmprinter()
        machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine()
        self._engine = binding.create_mcjit_compiler(binding.parse_assembly(""), machine)
        self._engine.add_object_file(binding.ObjectFileRef.from_data(code.object_file))
        self._engine.finalize_object()
        self.address: int = self._engine.get_function_address(code.entry)
        if not self.address:
            raise LookupError(code.entry)
        self._environments = [self._environment(*item) for item in code.environments.items()]

    def _environment(self, symbol: str, constants: list[object]) -> object:
        environment = _extension(_FUNCTIONS).Environment({})
        environment.consts[:] = constants
        if slot := self._engine.get_global_value_address(symbol):
            ctypes.c_void_p.from_address(slot).value = id(environment)
        return environment

    def for_python(self, module: ModuleType, label: str) -> Callable[..., Any]:
        """The function, if its entry is numba's wrapper for Python. It trusts its arguments."""
        make = _extension(_FUNCTIONS).make_function
        return make(module, label, "", self.address, self._environments[0], self)
