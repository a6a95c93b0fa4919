"""For compiled code: `maths.exp` and every other function of `intrinsics/maths.py`."""

from typing import Any

from spatialeco.jit.stand_ins import stand_in

TINY = 1e-250
# Subnormal numbers fill the tail of every front, and are very slow on many processors.
flushed = stand_in("maths.flushed")  # 0 in place of a value under TINY


def __getattr__(label: str) -> Any:
    if label.startswith("_"):
        raise AttributeError(label)
    return globals().setdefault(label, stand_in(f"maths.{label}"))
