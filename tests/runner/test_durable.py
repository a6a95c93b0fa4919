import errno
import os

import pytest

from spatialeco import RunFailure
from spatialeco.runner.run import run_one
from tests.workflow.sweep.harvest import ONE_RUN


def test_even_a_short_run_is_on_disk_before_it_has_its_name(load, tmp_path, monkeypatch):
    path, synced = tmp_path / "a.h5", []
    monkeypatch.setattr(os, "fsync", lambda fd: synced.append((os.fstat(fd), path.exists())))
    run_one(load(ONE_RUN), path)
    (file, named_before), (folder, named_after) = synced[-2:]
    assert (file.st_ino, file.st_mtime_ns) == (path.stat().st_ino, path.stat().st_mtime_ns)
    assert os.path.samestat(folder, tmp_path.stat())
    assert (named_before, named_after) == (False, True)


def test_a_file_system_that_cannot_sync_works_but_one_that_fails_does_not(run, monkeypatch):
    def fsync(_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(os, "fsync", fsync)
    number = errno.EINVAL
    assert run(ONE_RUN).exists()
    number = errno.EIO
    with pytest.raises(RunFailure, match="Input/output error"):
        run(ONE_RUN)
