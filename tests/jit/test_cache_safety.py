"""The cache loads only what this user wrote, and its failure costs only a compilation."""

import errno
import os
import pickle
import sys
import warnings

import pytest
from numba.core.compiler import CompileResult

from spatialeco.jit import cache, cache_files, compiler, types
from spatialeco.jit.cache_folder import FolderWarning, UncachedWarning
from spatialeco.jit.machine_code import Linked

pytestmark = pytest.mark.skipif(not hasattr(os, "geteuid"), reason="needs owners and modes")


def twice(x):
    return 2 * x


def compile_anew():
    """Whether numba loaded its own form of the function."""
    pointer, _ = compiler.c_function(twice, types.float64(types.float64))
    assert pointer.ctypes(4) == 8
    return pointer.cache_hits


def link_anew():
    """Whether the function's bare machine code was loaded."""
    pointer = cache.FunctionPointer(twice, types.float64(types.float64))
    assert pointer.ctypes(4) == 8
    return isinstance(pointer._code, Linked)


class Trap:
    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return os.mkdir, (self.path,)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("SPATIALECO_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(cache_files, "given_up", False)
    monkeypatch.chdir(tmp_path)
    mask = os.umask(0)
    yield tmp_path / "cache"
    os.umask(mask)


@pytest.fixture
def trapped(folder, tmp_path):
    """A cached file with a right checksum, which makes the folder 'sprung' if it is loaded."""
    assert [compile_anew() for _ in "ab"] == [0, 1]
    (path,) = folder.glob("*.bin")
    payload = pickle.dumps(Trap(tmp_path / "sprung"))
    path.write_bytes(cache_files._checksum(path, payload) + payload)
    return path


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda folder, _: folder.chmod(0o1777), "written by other users"),
        (lambda folder, _: folder.chmod(0o770), "written by other users"),
        (lambda _, patch: patch.setattr(os, "geteuid", lambda: 54321), "another user"),
        (lambda _, patch: patch.setenv("SPATIALECO_CACHE", "cache"), "relative"),
    ],
)
def test_a_folder_that_is_not_private_is_left_alone(trapped, folder, monkeypatch, change, cause):
    before = trapped.read_bytes()
    change(folder, monkeypatch)
    with pytest.warns(FolderWarning, match=f"{cause}.*SPATIALECO_CACHE") as caught:
        compile_anew()
    assert len(caught) == 1
    assert not os.path.exists("sprung") and trapped.read_bytes() == before


def test_a_file_is_loaded_only_if_it_is_private_too(trapped):
    content = trapped.read_bytes()
    trapped.chmod(0o666)
    assert [compile_anew() for _ in "ab"] == [0, 1]
    assert not os.path.exists("sprung")
    trapped.write_bytes(content)
    with pytest.warns(UncachedWarning):
        compile_anew()
    assert os.path.exists("sprung")


@pytest.mark.parametrize(
    "change",
    [
        lambda patch: patch.delattr(CompileResult, "_rebuild"),
        lambda patch: patch.setattr(CompileResult, "_reduce", lambda self, more: None),
        lambda patch: patch.delattr("numba.core.runtime.rtsys"),
    ],
)
def test_a_numba_with_other_internals_only_compiles_more(folder, monkeypatch, change):
    compile_anew()
    change(monkeypatch)
    with pytest.warns(UncachedWarning, match="does not work with numba") as caught:
        compile_anew()
        assert cache.compiled(twice)(4.0) == 8
    assert len(caught) == 1


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK])
def test_a_cache_on_a_file_system_without_locks_works(folder, monkeypatch, number):
    def flock(*_):
        raise OSError(number, "no locks")

    monkeypatch.setattr("fcntl.flock", flock)
    with warnings.catch_warnings(action="error"):
        assert [compile_anew() for _ in "ab"] == [0, 1]


@pytest.mark.skipif(sys.platform != "linux", reason="machine code is linked apart only as ELF")
@pytest.mark.parametrize("fault", ["cut short", "shared", "lacks a symbol", "lacks its entry"])
def test_machine_code_that_cannot_be_trusted_or_linked_is_made_again(folder, fault):
    assert [link_anew() for _ in "ab"] == [False, True]
    (path,) = folder.glob("*.code")
    code = pickle.loads(cache_files.read(path))
    if fault == "cut short":
        path.write_bytes(path.read_bytes()[:-9])
    elif fault == "shared":
        path.chmod(0o666)
    else:
        gone = (
            {"imports": {"gone": ("process", "gone")}} if "symbol" in fault else {"entry": "gone"}
        )
        cache_files.write(path, pickle.dumps(code._replace(**gone)))
    assert [link_anew() for _ in "ab"] == [False, True]
