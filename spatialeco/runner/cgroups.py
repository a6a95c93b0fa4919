"""The limits of Linux control groups, by which containers and SLURM confine a job.

A limit may be set on the process's own group or on any above it, in version 1 or 2 of the
interface. See "Control Group v2" and "Memory Resource Controller" in the kernel's documentation.
"""

import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_ROOT = Path("/")


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="surrogateescape")
    except OSError:
        return ""


def _numbers(*paths: Path) -> list[int]:
    words = [word for path in paths for word in _text(path).split()]
    return [int(word) for word in words] if all(map(str.isdecimal, words)) else []  # max, or -1


def _mounts(controller: str) -> Iterator[tuple[str, str]]:
    """The group at the top of each mount of a hierarchy, and its place. Version 2 is ''."""
    yield "/", f"/sys/fs/cgroup/{controller}"
    for line in _text(_ROOT / "proc/self/mountinfo").splitlines():
        mount, _, system = (part.split() for part in line.partition(" - "))
        kind = "cgroup" if controller else "cgroup2"
        if system[:1] == [kind] and controller in ("", *system[-1].split(",")):
            top, place = (
                re.sub(r"\\([0-7]{3})", lambda m: chr(int(m[1], 8)), p) for p in mount[3:5]
            )
            yield top, place


def _folders(controller: str) -> set[Path]:
    """Those of this process's group in one hierarchy, and of all the visible groups above it."""
    group = PurePosixPath("/")
    for line in _text(_ROOT / "proc/self/cgroup").splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        if controller in controllers.split(","):
            group = PurePosixPath(path)
    folders = set()
    for top, place in _mounts(controller):
        if group.is_relative_to(top) and ".." not in group.parts:
            inner = group.relative_to(top)
            folders |= {_ROOT / place.lstrip("/") / part for part in (inner, *inner.parents)}
    return folders


def memory_limits() -> list[int]:
    """In bytes."""
    limits = [limit for folder in _folders("") for limit in _numbers(folder / "memory.max")]
    for folder in _folders("memory"):
        limits += _numbers(folder / "memory.limit_in_bytes")
        # This one also tells of the groups above a container, which it cannot see.
        inherited = re.findall(r"hierarchical_memory_limit (\d+)", _text(folder / "memory.stat"))
        limits += map(int, inherited)
    return limits


def processor_limits() -> list[float]:
    """Each quota of processor time, as a number of processors."""
    quotas = [_numbers(folder / "cpu.max") for folder in _folders("")]
    quotas += [_numbers(f / "cpu.cfs_quota_us", f / "cpu.cfs_period_us") for f in _folders("cpu")]
    return [quota[0] / quota[1] for quota in quotas if len(quota) == 2 and all(quota)]
