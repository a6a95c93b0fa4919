"""Hand-written C, built for this processor where gcc is present."""

import ctypes
import shutil
import subprocess
import tempfile
from pathlib import Path


def build(name: str, *flags: str) -> ctypes.CDLL | None:
    """The library from `name` in this folder, or None without gcc."""
    if shutil.which("gcc") is None:
        return None
    options = ["-O3", "-march=native", "-ffast-math", "-fPIC", *flags]
    with tempfile.TemporaryDirectory() as folder:
        unit, library = Path(folder) / "peer.o", Path(folder) / "peer.so"
        source = Path(__file__).with_name(name)
        subprocess.run(["gcc", *options, "-c", source, "-o", unit], check=True)
        # Linking with -ffast-math would change the rounding mode of this whole process.
        subprocess.run(["gcc", "-shared", unit, "-o", library, "-lm"], check=True)
        return ctypes.CDLL(str(library))
