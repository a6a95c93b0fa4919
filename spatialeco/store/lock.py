"""One run at a time for each output."""

import contextlib
import errno
from collections.abc import Callable, Iterator
from pathlib import Path

import filelock

from spatialeco.spec import InputError

_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)


@contextlib.contextmanager
def claim(result: Path, warn: Callable[[str], None]) -> Iterator[None]:
    """Hold the right to write `result`. The system releases it if the process dies."""
    path = result.with_name(result.name + ".lock")
    lock = filelock.FileLock(path, timeout=0)
    try:
        result.parent.mkdir(parents=True, exist_ok=True)
        path.touch()  # on some systems the lock would take a refusal for another holder
        lock.acquire()
    except filelock.Timeout:
        raise InputError(
            f"{result}: another run is writing this result; wait for it, or choose another "
            f"output with -o (if none is running, delete {path.name})"
        ) from None
    except (NotImplementedError, OSError) as error:
        if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
            cause = f"cannot write there ({error.strerror}); choose another output with -o"
            raise InputError(f"{result}: {cause}") from None
        warn("this file system has no locks, so take care not to aim two runs at one output")
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            path.unlink()
        lock.release()
