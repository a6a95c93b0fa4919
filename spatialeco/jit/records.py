"""Pointers and named records, for loops that index too often to afford numba's arrays.

numba counts references whenever an array is handed to a function, inlined or not, and tests each
index for being negative. A pointer costs neither, but does not keep its array alive: the caller's
own argument must. The operations are defined, and described, in `intrinsics/records.py`.
"""

from collections.abc import Sequence

import numpy as np

from spatialeco.jit.stand_ins import stand_in

signed = stand_in("records.signed")
bare = stand_in("records.bare")
ahead = stand_in("records.ahead")
untyped = stand_in("records.untyped")
typed = stand_in("records.typed")
record_at = stand_in("records.record_at")
never_inline = stand_in("records.never_inline")


def record_type(fields: Sequence[str], kind: type[np.number]) -> np.dtype[np.void]:
    """Names for consecutive values of one type, such as the columns of a table's row."""
    return np.dtype([(field, kind) for field in fields], align=True)
