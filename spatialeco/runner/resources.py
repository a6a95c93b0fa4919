"""What this process may use: processors, memory and disk."""

import contextlib
import math
import os
import shutil
from collections.abc import Callable
from pathlib import Path

from spatialeco.runner import cgroups
from spatialeco.spec import InputError


def usable_cpus() -> int:
    """The processors left by affinity (as SLURM and taskset set it) and a control group's quota.

    `loky.cpu_count` misses a nested group's, and every run would wait for loky to be imported.
    """
    count = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    return max(min([count, *map(math.ceil, cgroups.processor_limits())]), 1)


def usable_memory() -> float:
    """Bytes, or infinity where the system does not say."""
    limits: list[float] = [math.inf, *cgroups.memory_limits()]
    with contextlib.suppress(AttributeError, ValueError, ImportError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)


def size_text(count: float) -> str:
    """A number of bytes in words, such as 1.5 GB."""
    power = min(int(math.log10(max(count, 1)) // 3), 5)
    return f"{count / 1000**power:.3g} {('bytes', 'kB', 'MB', 'GB', 'TB', 'PB')[power]}"


def require_memory(needed: float, advice: Callable[[float], str] | None = None) -> None:
    """Raise `InputError` unless this many bytes of memory may be used.

    `advice` gives the remedy, from the share of them that may.
    """
    if needed > (limit := usable_memory()):
        raise InputError(
            f"this run needs about {size_text(needed)} of memory, and the limit here is "
            f"{size_text(limit)}; {advice(limit / needed) if advice else 'use a smaller grid'}"
        )


def require_disk(needed: float, folder: Path) -> None:
    """Raise `InputError` unless the folder's disk has this many bytes free."""
    if needed > (free := shutil.disk_usage(folder).free):
        raise InputError(
            f"the result would take about {size_text(needed)}, and the disk of {folder} has "
            f"{size_text(free)} free; record less often, or choose another output with -o"
        )
