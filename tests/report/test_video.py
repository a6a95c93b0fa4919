import os
import sys

import numpy as np
import pytest

from spatialeco import InputError
from spatialeco.report.video import write_video

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs a shell")


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("echo Unknown encoder >&2; exit 3", r"status 3 and wrote no movie \(Unknown encoder\)"),
        ("cat >/dev/null; echo No space left >&2; exit 1", "No space left"),
        ("cat >/dev/null", "wrote no movie"),
        ("kill -9 $$", "signal 9"),
        (None, "could not be started.*No such file"),
    ],
)
def test_a_failed_ffmpeg_is_quoted_and_leaves_the_last_movie(tmp_path, monkeypatch, script, cause):
    pytest.importorskip("imageio_ffmpeg")
    monkeypatch.setenv("IMAGEIO_FFMPEG_EXE", str(ffmpeg := tmp_path / "ffmpeg"))
    if script:
        ffmpeg.write_text(f"#!/bin/sh\n{script}\n")
        ffmpeg.chmod(0o755)
    (folder := tmp_path / "out").mkdir()
    (folder / "movie.mp4").write_text("earlier")
    with pytest.raises(InputError, match=f"ffmpeg.*{cause}"):
        write_video(iter(np.zeros((3, 200, 200, 3), np.uint8)), folder)
    assert os.listdir(folder) == ["movie.mp4"]
    assert (folder / "movie.mp4").read_text() == "earlier"
