"""The instructions that numba and gcc may both use, and peers in C where gcc is present."""

import ctypes
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

# For each target: the name of its processor in LLVM and in gcc, and the feature that it needs.
TARGETS = {
    "native": ("", ""),
    "avx512": ("x86-64-v4", "avx512f"),
    "avx2": ("x86-64-v3", "avx2"),
    "generic": ("generic", ""),
}


def environment_for(target: str) -> dict[str, str]:
    """The variables that choose a target. LookupError if this processor cannot run its code."""
    from llvmlite import binding

    name, feature = TARGETS[target]
    if feature and not binding.get_host_cpu_features().get(feature):
        raise LookupError(f"this processor lacks {feature}")
    chosen = {"NUMBA_CPU_NAME": name, "NUMBA_CPU_FEATURES": f"+{feature}" if feature else ""}
    return chosen if name else {}


def _architecture() -> list[str]:
    name = os.environ.get("NUMBA_CPU_NAME", "native")
    return [] if name == "generic" else [f"-march={name}"]


def build(name: str, *flags: str) -> ctypes.CDLL | None:
    """The library from `name` in this folder, or None without gcc."""
    if shutil.which("gcc") is None:
        return None
    options = ["-O3", *_architecture(), "-ffast-math", "-fPIC", *flags]
    with tempfile.TemporaryDirectory() as folder:
        unit, library = Path(folder) / "peer.o", Path(folder) / "peer.so"
        source = Path(__file__).with_name(name)
        subprocess.run(["gcc", *options, "-c", source, "-o", unit], check=True)
        # Linking with -ffast-math would change the rounding mode of this whole process.
        subprocess.run(["gcc", "-shared", unit, "-o", library, "-lm"], check=True)
        return ctypes.CDLL(str(library))
