"""One writer at a time for each output, also where the file system has no locks.

The writer makes `<result>.lock`, which names its machine and process, takes the system's lock on
it, and touches it every few seconds. The system's lock settles the matter on one machine. But
Lustre and NFS may be mounted with no locks, or with locks that other machines do not see. There
the file is a lease: its holder is gone if its process is, or if the file is watched for a while
and never touched. No two machines' clocks need agree to better than an hour.

filelock's fallback does not serve: it differs between versions, covers only one of the errors, and
never takes over from a writer that was killed on another machine.
"""

import contextlib
import errno
import json
import os
import platform
import sys
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

from spatialeco.spec import InputError
from spatialeco.store.folders import unfollowed

_TOUCH_SECONDS = 2.0
_LEASE_SECONDS = 30.0
_NAMELESS_SECONDS = 5.0  # the lease of a file that names no holder
_ABANDONED_SECONDS = 3600.0
_POLL_SECONDS = 0.1
_HELD = (errno.EAGAIN, errno.EWOULDBLOCK, errno.EACCES)


class Busy(InputError):
    """Another run has the right to write a result."""


def _started(pid: int) -> str:
    """When a live process began, which tells it from a later one of its number. Only on Linux."""
    try:
        state, *fields = Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()
    except (OSError, ValueError):
        return ""
    return "" if state in b"ZX" else fields[18].decode()


@dataclass(frozen=True)
class _Holder:
    host: str
    pid: int
    boot: str  # the running kernel, which a machine's containers share
    namespace: str  # within which `pid` has its meaning
    started: str

    @classmethod
    def this_process(cls) -> "_Holder":
        boot = namespace = ""
        with contextlib.suppress(OSError):
            boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
            namespace = f"{os.readlink('/proc/self/ns/pid')} {os.getuid()}"  # others' may be hidden
        return cls(platform.node(), os.getpid(), boot, namespace, _started(os.getpid()))

    @classmethod
    def named_in(cls, descriptor: int) -> "_Holder | None":
        try:
            return cls(**json.loads(os.read(descriptor, 4096)))
        except (OSError, ValueError, TypeError):
            return None

    def is_alive(self, locks_work: bool) -> bool | None:
        """None if this machine cannot tell. `locks_work` means that it holds no system lock."""
        here = _Holder.this_process()
        same_boot = bool(here.boot) and self.boot == here.boot
        if locks_work and (same_boot or self.host == here.host):
            return False
        if same_boot and here.started and self.namespace == here.namespace:
            return isinstance(self.pid, int) and _started(self.pid) == self.started
        return None


def _system_lock(descriptor: int) -> bool | None:
    """Whether it was got, or None if the file system has none to give."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return False if error.errno in _HELD else None
    return True


class Claim:
    """The right to write one result."""

    def __init__(self, result: Path) -> None:
        self._result, self._path = result, result.with_name(result.name + ".lock")
        self._descriptor = -1
        self._released = threading.Event()

    def confirm(self) -> None:
        """Raise `Busy` if the lease has passed to another run, as after a long suspension."""
        if not self._is_at_path(self._descriptor):
            raise Busy(
                f"{self._result}: another run has taken over this result, or {self._path.name} "
                "was deleted, so this run stopped; repeat the command to go on"
            )

    def _is_at_path(self, descriptor: int) -> bool:
        try:
            return os.path.samestat(os.fstat(descriptor), os.lstat(self._path))
        except OSError as error:
            if error.errno in (errno.ENOENT, errno.ESTALE):
                return False
            raise

    def _acquire(self, warn: Callable[[str], None], note: Callable[[str], None]) -> None:
        while True:
            with contextlib.ExitStack() as stack:
                try:
                    descriptor = os.open(self._path, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666)
                except FileExistsError:
                    with contextlib.suppress(FileNotFoundError):  # it was released meanwhile
                        self._remove_if_abandoned(note)
                    continue
                stack.callback(os.close, descriptor)
                locked = _system_lock(descriptor)
                if locked is False or not self._is_at_path(descriptor):
                    continue  # a rival is looking at it, and will take it for abandoned
                stack.pop_all()
                self._descriptor = descriptor
                break
        with contextlib.suppress(OSError):  # a full disk is reported by the run
            os.write(descriptor, json.dumps(asdict(_Holder.this_process())).encode())
            os.utime(self._path)  # NFS then sends what was written
        threading.Thread(target=self._renew, daemon=True).start()
        if locked is None:
            warn(
                "this file system has no locks, so runs are kept apart by a .lock file; after a "
                f"kill on another machine, the next run waits {_LEASE_SECONDS:g} s to take it over"
            )

    def _remove_if_abandoned(self, note: Callable[[str], None]) -> None:
        """Raises `Busy` if it is not."""
        if self._path.is_symlink():
            self._path.unlink()
            return
        descriptor = unfollowed(
            self._path, os.O_RDWR if os.access(self._path, os.W_OK) else os.O_RDONLY
        )
        try:
            locked, holder = _system_lock(descriptor), _Holder.named_in(descriptor)
            if locked is False:
                alive: bool | None = True
            elif holder is None:
                alive = not locked and self._is_touched_within(_NAMELESS_SECONDS)
            elif (alive := holder.is_alive(bool(locked))) is None:
                alive = time.time() - os.fstat(descriptor).st_mtime < _ABANDONED_SECONDS
                if alive:
                    note(f"waiting to see whether a run on {holder.host} still writes this result")
                    alive = self._is_touched_within(_LEASE_SECONDS)
            if not self._is_at_path(descriptor):
                return
            if alive:
                who = f" (process {holder.pid} on {holder.host})" if holder else ""
                raise Busy(
                    f"{self._result}: another run is writing this result{who}; wait for it, or "
                    f"choose another output with -o (if none is running, delete {self._path.name})"
                )
            if sys.platform != "win32":  # while it is locked, so that no rival's goes instead
                self._path.unlink()
        finally:
            os.close(descriptor)
        if sys.platform == "win32":  # where an open file cannot be deleted
            self._path.unlink()

    def _is_touched_within(self, seconds: float) -> bool:
        def state() -> tuple[int, int, int]:
            with open(self._path, "rb", opener=unfollowed) as stream:  # NFS caches a plain stat
                facts = os.fstat(stream.fileno())
            return facts.st_ino, facts.st_size, facts.st_mtime_ns

        first, deadline = state(), time.monotonic() + seconds
        while time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)
            if state() != first:
                return True
        return False

    def _renew(self) -> None:
        while not self._released.wait(_TOUCH_SECONDS):
            with contextlib.suppress(OSError):
                if self._is_at_path(self._descriptor):
                    os.utime(self._path)

    def _release(self) -> None:
        self._released.set()
        if self._descriptor < 0:
            return
        with contextlib.suppress(OSError):
            if self._is_at_path(self._descriptor):
                self._path.unlink()
        with contextlib.suppress(OSError):
            os.close(self._descriptor)


@contextlib.contextmanager
def claim(
    result: Path, warn: Callable[[str], None], note: Callable[[str], None] = lambda _: None
) -> Iterator[Claim]:
    """Hold the right to write `result`. Raises `Busy` if a live run has it."""
    held = Claim(result)
    try:
        try:
            result.parent.mkdir(parents=True, exist_ok=True)
            held._acquire(warn, note)
        except OSError as error:
            cause = f"cannot write there ({error.strerror}); choose another output with -o"
            raise InputError(f"{result}: {cause}") from None
        yield held
    finally:
        held._release()
