"""A procedure's operations as a table of passes, grouped into sweeps that fit in the cache."""

from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from spatialeco.jit.plans import Pinned
from spatialeco.solvers.pde.drivers.jobs import MOST_PASSES, MOST_TERMS, STOP, Pass, TermRecord
from spatialeco.solvers.pde.schemes.procedure import (
    COMBINE,
    DEGREE,
    FACTOR,
    MEASURE,
    NONE,
    SOLVE,
    Operation,
)

_CACHE_BYTES = 400_000  # within the smallest second-level cache that is common
_FEWEST = 8  # passes in a sweep of rows too long for that; the next cache holds them


class Layout(NamedTuple):
    """What decides the sweeps."""

    non_local: Sequence[bool]  # for each auxiliary field, whether it needs the whole grid
    row_bytes: int  # of a state
    most: int  # passes in a sweep, for which the bands have rows


def _terms(pinned: Pinned, operations: Sequence[Operation]) -> int:
    zeros = (0.0,) * (DEGREE + 1)
    terms = [
        TermRecord._make((state, per_step, *factors, *zeros[len(factors) :]))
        for each in operations
        for state, factors, per_step in each.terms
    ]
    return pinned.records(terms)


def table_of(pinned: Pinned, operations: Sequence[Operation], layout: Layout) -> int:
    """The address of the passes that carry out some operations."""
    passes, address = [], _terms(pinned, operations)
    for each in operations:
        kind, source, time, slope, out, terms, gamma = each
        fields = len(layout.non_local) if source >= 0 and kind != MEASURE else 0
        passes += [
            Pass(kind, source, time, NONE, NONE, 0, 0, 0, k, not k, 1) for k in range(fields)
        ]
        sums = out if kind in (COMBINE, SOLVE) else NONE, address, len(terms)
        assert len(terms) <= MOST_TERMS
        address += 8 * len(TermRecord._fields) * len(terms)
        passes.append(Pass(kind, source, time, slope, *sums, gamma, NONE, not fields, 1))

    def joins(each: Pass) -> bool:
        whole = each.auxiliary >= 0 and layout.non_local[each.auxiliary]
        return not (whole or each.kind in (FACTOR, SOLVE, MEASURE))

    states = len({term.state for each in operations for term in each.terms})
    fitting = _CACHE_BYTES // (layout.row_bytes * min(max(states, 1), 4)) - 2
    most, at = min(max(fitting, _FEWEST), layout.most, MOST_PASSES), 0
    for joined, run in groupby([*map(joins, passes)]):
        length = len([*run])
        sweeps = -(-length // most) if joined else length
        for first, last in pairwise(at + length * n // sweeps for n in range(sweeps + 1)):
            passes[first] = passes[first]._replace(sweep=last - first)
        at += length
    return pinned.records([*passes, passes[0]._replace(kind=STOP)])
