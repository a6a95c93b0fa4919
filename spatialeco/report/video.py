"""Pictures to a movie file."""

import contextlib
import importlib.util
import itertools
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from PIL import Image

from spatialeco.numerics import Array
from spatialeco.spec import InputError
from spatialeco.store.folders import new_file

_FRAMES_PER_SECOND = 12
_LINES_QUOTED = 3


def write_video(pictures: Iterator[Array], folder: Path) -> Path:
    """movie.mp4 with the `movies` extra, or else movie.gif, from RGB arrays of one even size."""
    has_ffmpeg = importlib.util.find_spec("imageio_ffmpeg") is not None
    path = folder / ("movie.mp4" if has_ffmpeg else "movie.gif")
    with new_file(path) as draft:
        if not has_ffmpeg:
            images = map(Image.fromarray, pictures)
            duration = 1000 / _FRAMES_PER_SECOND
            next(images).save(draft, save_all=True, append_images=images, duration=duration, loop=0)
        elif cause := _encode(pictures, draft):
            raise InputError(
                f"{path}: {cause}. Everything else was written; set IMAGEIO_FFMPEG_EXE to another "
                "ffmpeg, or uninstall imageio-ffmpeg to get a GIF"
            )
    return path


def _encode(pictures: Iterator[Array], path: Path) -> str | None:
    """Returns why ffmpeg failed, if it did. imageio's own writer ignores its exit status."""
    from imageio_ffmpeg import get_ffmpeg_exe

    first = next(pictures)
    source = f"-f rawvideo -pix_fmt rgb24 -s {first.shape[1]}x{first.shape[0]}"
    options = f"-y -v error {source} -r {_FRAMES_PER_SECOND} -i - -pix_fmt yuv420p -crf 25"
    with tempfile.TemporaryFile() as log:
        try:
            command = [get_ffmpeg_exe(), *options.split(), str(path.absolute())]
            ffmpeg = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, stderr=log)
        except (OSError, RuntimeError) as error:
            return f"ffmpeg could not be started ({error})"
        assert ffmpeg.stdin
        try:
            with contextlib.suppress(BrokenPipeError), ffmpeg.stdin as stream:
                for picture in itertools.chain([first], pictures):
                    stream.write(picture.tobytes())
        finally:
            status = ffmpeg.wait()
        if status == 0 and path.stat().st_size:
            return None
        log.seek(0)
        said = "; ".join(log.read().decode(errors="replace").splitlines()[-_LINES_QUOTED:])
    ended = f"was ended by signal {-status}" if status < 0 else f"ended with status {status}"
    return f"ffmpeg {ended} and wrote no movie" + (f" ({said})" if said else "")
