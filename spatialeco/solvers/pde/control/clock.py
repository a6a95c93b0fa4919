"""The numbers that the compiled loop of steps shares with the Python that supervises it."""

import ctypes
from typing import TypeVar

import numpy as np

from spatialeco.jit.records import record_type
from spatialeco.numerics import Floats

# Why the loop returns.
REACHED, EVENT, REVIEW, LEAVING, UNSUITED, NEGATIVE, STUCK, RAISED = range(8)
# What a step ends on: nothing in particular, a turn or a switch of the forcing, or an event.
OPEN, TURN, SWITCH, INTERRUPTION = range(4)
CLOSE = 1e-12  # times that differ by less than this share of themselves are one
BINS_PER_OCTAVE, OCTAVES = 64, 256  # of the tally of step sizes, which is centred on 1


class Registers(ctypes.Structure):
    """Named floats that compiled code changes in place."""

    @property
    def array(self) -> Floats:
        """All of them, as a view."""
        return np.frombuffer(memoryview(self), np.float64)


R = TypeVar("R", bound=type[Registers])


def registers(cls: R) -> R:
    """Give a class one float for each of its annotations."""
    cls._fields_ = [(label, ctypes.c_double) for label in cls.__annotations__]
    return cls


@registers
class Clock(Registers):
    """Where the run stands, and all that decides its next step. Flags are 1 or 0."""

    time: float  # of the state START
    step: float  # the next to try
    parity: float
    fresh: float  # whether START_SLOPE has still to be found, after a jump
    sifting: float  # whether there are rare densities
    local_known: float  # whether START_LOCAL is
    # The step that has been accepted, while its dense output may still be wanted.
    pending: float
    remembered: float  # whether the history has it
    taken: float
    finish: float
    landing: float
    first_sample: float  # the times at which it evaluates its ends, which keep clear of jumps
    last_sample: float
    sifted: float
    # What is known of the steps before.
    last_error: float
    last_step: float
    change: float  # in the last step, as a share of the densities
    travelled: float  # the sum of the changes
    swung: float  # the same, without the changes of rare densities beside their own size
    erred: float  # the sum of the errors that the steps have likely made
    failures: float  # in a row
    ceiling: float  # a little less than a step that made a density negative
    relief: float  # added to the tolerance while a rate jumps back and forth with a density
    coarseness: float  # an error, and a negative density, that do not count while steps crawl
    trusted: float  # how many more negative densities to blame on the step without asking
    trust: float
    culprit: float  # the population that the last attempt failed on
    radius: float  # the spectral radius of the Jacobian, when it was last estimated
    steps: float
    rejected: float
    first_step: float
    work: float  # by a model of cost, in nanoseconds
    review_at: float  # an amount of work
    knot: float  # the index of the next landmark of the forcing
    event: float  # the time of the next interruption
    longest: float  # that delays allow a step to be
    origin: float  # of steps of a given size


@registers
class Wiring(Registers):
    """Addresses, and the settings that follow from the model and from the scheme in use."""

    interpreter: float
    plan: float
    fields: float
    bands: float
    measures: float
    measures_stride: float  # bytes from band to band
    levels: float
    tally: float
    knots: float
    knot_kinds: float
    start_slope: float  # tables of one operation
    start_local: float
    dense: float
    operations: float
    suits_from: float
    suits_to: float
    stability: float
    order: float
    slack: float
    pace: float
    extrapolation: float
    cost: float
    tolerance: float
    round_off: float
    given_step: float  # or 0
    infancy: float  # a time that is far shorter than anything in the model
    rough: float  # whether a rate jumps with a density
    delayed: float


CLOCK, WIRING = (record_type([*each.__annotations__], np.float64) for each in (Clock, Wiring))
POPULATION = record_type(
    [
        "size",  # its largest density at START,
        "next_size",  # at END,
        "peak",  # and ever
        "floor",  # a size below which its errors do not count, while it is made of round-off
        "noisy",  # the share of its peak below which that is always so
        "signed",  # whether it may be negative
        "multiplies",  # whether it may multiply from rare
        "caution",  # the fewest steps in which it may change by its peak
        "born",  # when it was last absent, or met a jump
    ],
    np.float64,
)
