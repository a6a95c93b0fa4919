"""The folder of compiled code. Loading a file from it runs that file, so it has to be private."""

import contextlib
import os
import stat
import uuid
import warnings
from functools import cache
from pathlib import Path


class UncachedWarning(UserWarning):
    """Compiled code is not kept between runs. The results are the same."""


class FolderWarning(UncachedWarning):
    """The cause is the folder."""


def _exposure(facts: os.stat_result) -> str | None:
    """Why someone else could have written a file or a folder. Windows has no such bits."""
    if not hasattr(os, "geteuid"):
        return None
    if facts.st_uid != os.geteuid():
        return "belongs to another user"
    return (
        "can be written by other users" if facts.st_mode & (stat.S_IWGRP | stat.S_IWOTH) else None
    )


def private_folder() -> Path | None:
    """$SPATIALECO_CACHE, or the user's cache folder. None, with a warning, if it is not private."""
    chosen = os.environ.get("SPATIALECO_CACHE", "")
    folder = Path(chosen)
    try:
        if not chosen:
            import platformdirs

            folder = platformdirs.user_cache_path("spatialeco")
        if not (folder := folder.expanduser()).is_absolute():
            cause: str | None = "is a relative path, so it could be anyone's"
        else:
            folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            cause = _exposure(folder.stat())
    except OSError as error:
        cause = f"cannot be made ({error.strerror})"
    except RuntimeError:
        folder, cause = Path(chosen or "~"), "needs a home folder, and there is none"
    if cause is None:
        return folder
    _warn_once(folder, cause)
    return None


@cache
def _warn_once(folder: Path, cause: str) -> None:
    warnings.warn(
        f"the kernel cache {folder} {cause}; it is not used, and each run compiles afresh. Set "
        "SPATIALECO_CACHE to the full path of a folder that only you can write to (chmod 700)",
        FolderWarning,
        stacklevel=1,
    )


def read_private(path: Path) -> bytes:
    """Empty unless the file itself is private: the folder may not always have been."""
    with contextlib.suppress(OSError):
        if stat.S_ISREG(path.lstat().st_mode):
            with path.open("rb") as stream:
                return b"" if _exposure(os.fstat(stream.fileno())) else stream.read()
    return b""


def write_private(path: Path, content: bytes) -> None:
    """Whole or not at all, whatever the umask. A failure is ignored."""
    draft = path.with_name(f"{uuid.uuid4().hex}.tmp")
    try:
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as stream:
            stream.write(content)
        draft.replace(path)
    except OSError:
        with contextlib.suppress(OSError):
            draft.unlink()
