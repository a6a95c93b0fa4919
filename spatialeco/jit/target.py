"""The processor that code is compiled for, found without importing numba where that can be done."""

import os
import sys
from functools import cache
from pathlib import Path

from llvmlite import binding

_SETTINGS_FILE = Path(".numba_config.yaml")
_OF_PROCESSOR = ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_ENABLE_AVX")
_NOT_OF_CODE = ("NUMBA_NUM_THREADS", "NUMBA_CACHE_DIR", "NUMBA_THREADING_LAYER")


def _is_chosen() -> bool:
    """Whether numba has been told to compile for another processor than this one."""
    if config := sys.modules.get("numba.core.config"):
        chosen = config.CPU_NAME is not None or config.CPU_FEATURES is not None
    else:
        chosen = False
    return chosen or _SETTINGS_FILE.exists() or any(key in os.environ for key in _OF_PROCESSOR)


@cache
def processor() -> tuple[str, str]:
    """Its name in LLVM, and its features, as in '+avx2,-avx512f'."""
    if not _is_chosen():
        try:
            return binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()
        except RuntimeError:  # LLVM cannot list them on every system
            return binding.get_host_cpu_name(), ""
    from numba.core import codegen, config

    features = config.CPU_FEATURES
    return (
        config.CPU_NAME or binding.get_host_cpu_name(),
        codegen.get_host_cpu_features() if features is None else features,
    )


@cache
def description() -> str:
    """All that shapes machine code apart from its source: the processor and numba's settings."""
    settings = [
        item
        for item in os.environ.items()
        if item[0][:6] == "NUMBA_" and item[0] not in _NOT_OF_CODE
    ]
    written = _SETTINGS_FILE.read_bytes() if _SETTINGS_FILE.is_file() else b""
    return repr((binding.get_process_triple(), processor(), sorted(settings), written))
