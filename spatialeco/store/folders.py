"""Files in a folder that someone else may have filled: nothing goes through a symbolic link.

A path that the user names may be a link. A name that spatialeco chooses (means.csv, runs/, a
checkpoint) is never followed, since an archive from a colleague could point it at any of the
user's files. Every file of an output folder is written through `new_file`.
"""

import contextlib
import errno
import os
import stat
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from spatialeco.spec import InputError

_NO_SYNC = (errno.EINVAL, errno.ENOSYS, errno.EOPNOTSUPP)


def unfollowed(path: str | os.PathLike[str], flags: int) -> int:
    """An `opener` for `open`, which raises `OSError` unless the path is itself a plain file."""
    with contextlib.suppress(FileNotFoundError):
        if not stat.S_ISREG(mode := os.lstat(path).st_mode):
            what = "a symbolic link, which is not followed" if stat.S_ISLNK(mode) else "not a file"
            raise OSError(errno.ELOOP, f"{Path(path).name} is {what}", os.fspath(path))
    return os.open(path, flags | getattr(os, "O_NOFOLLOW", 0), 0o666)


def read_file(path: Path) -> bytes:
    """The contents of a file that the user did not name. Raises `OSError` for a link."""
    with open(path, "rb", opener=unfollowed) as stream:
        return stream.read()


def refuse_link(path: Path, remedy: str) -> Path:
    """The path, which spatialeco chose. Raises `InputError` if it is a link."""
    if os.path.islink(path):
        raise InputError(
            f"{path} is a symbolic link to {os.readlink(path)}, and is not followed; {remedy}"
        )
    return path


@contextlib.contextmanager
def new_file(path: Path, draft: Path | None = None) -> Iterator[Path]:
    """Yields an empty draft with the same suffix, for any library to write by its name.

    The draft then takes the place of `path`, whole or not at all. A link there is replaced, and
    its target is left alone. A writer that holds a lock may name the `draft`, so that kills do not
    leave one each.
    """
    draft = draft or path.with_name(f".draft-{uuid.uuid4().hex}{path.suffix}")
    try:
        draft.unlink(missing_ok=True)
        draft.touch(exist_ok=False)
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@contextlib.contextmanager
def new_text_file(path: Path, errors: str = "backslashreplace") -> Iterator[TextIO]:
    """As `new_file`, but open for UTF-8 text, with its line ends as they are given."""
    with (
        new_file(path) as draft,
        draft.open("w", encoding="utf-8", errors=errors, newline="") as stream,
    ):
        yield stream


def write_text(path: Path, text: str) -> None:
    """Whole or not at all, even when several processes write it at once."""
    with new_text_file(path) as stream:
        stream.write(text)


def sync(descriptor: int) -> None:
    """Wait until an open file would survive a power cut, where its file system can promise that."""
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in _NO_SYNC:
            raise


def make_durable(path: Path) -> None:
    """Wait until the file's contents would survive a power cut."""
    with open(path, "rb+", opener=unfollowed) as stream:
        sync(stream.fileno())


def make_names_durable(folder: Path) -> None:
    """Wait until a renaming in the folder would survive a power cut. Windows offers no way."""
    with contextlib.suppress(PermissionError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            sync(descriptor)
        finally:
            os.close(descriptor)
