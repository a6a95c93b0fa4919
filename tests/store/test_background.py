"""Large frames are written, and sent to the disk, while the solver goes on."""

import errno
import os
import threading
import time

import numpy as np
import pytest

from spatialeco import RunFailure
from spatialeco.runner.run import run_one
from spatialeco.store import writer
from tests.workflow.sweep.harvest import ONE_RUN


@pytest.fixture
def all_large(monkeypatch):
    def lower():
        monkeypatch.setattr(writer, "_BUFFER_BYTES", 8)
        monkeypatch.setattr(writer, "_UNSYNCED_BYTES", 0)

    return lower


def pooled_threads():
    """The thread that renews a run's lock is none of these, and ends in its own time."""
    return {each for each in threading.enumerate() if each.name.startswith("ThreadPoolExecutor")}


def in_background():
    return threading.current_thread() is not threading.main_thread()


def test_a_slow_disk_gets_the_same_frames(load, arrays, tmp_path, monkeypatch, all_large):
    spec = load(ONE_RUN, {"record.means": False})
    run_one(spec, tmp_path / "gathered.h5")
    write, delayed, threads = writer.TrackWriter._write_frames, [], pooled_threads()

    def slowly(*arguments):
        delayed.append(in_background())
        time.sleep(0.001)
        write(*arguments)

    all_large()
    monkeypatch.setattr(writer.TrackWriter, "_write_frames", slowly)
    run_one(spec, tmp_path / "behind.h5")
    assert len(delayed) > 4 and all(delayed)
    assert pooled_threads() <= threads
    np.testing.assert_equal(arrays(tmp_path / "behind.h5"), arrays(tmp_path / "gathered.h5"))


@pytest.mark.parametrize(("owner", "name"), [(os, "fsync"), (writer.TrackWriter, "_write_frames")])
def test_a_failure_in_the_background_fails_the_run(
    load, tmp_path, monkeypatch, all_large, owner, name
):
    real = getattr(owner, name)

    def failing(*arguments):
        if in_background():
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        real(*arguments)

    all_large()
    monkeypatch.setattr(owner, name, failing)
    with pytest.raises(RunFailure, match="No space left"):
        run_one(load(ONE_RUN), tmp_path / "a.h5")
    assert not (tmp_path / "a.h5").exists()
