"""The entry `synchronous_orbit`: the orbit of patches in step, followed even where it repels."""

import numpy as np

from spatialeco.model import Model
from spatialeco.model.terms import DISPERSAL, EDGES, LANDSCAPE, Coverage
from spatialeco.numerics import Undefined
from spatialeco.spec.kinds.cml import CmlSpec
from spatialeco.spec.theory.attractors import SynchronyOptions
from spatialeco.theory.attractors.census import long_orbit
from spatialeco.theory.attractors.findings import SynchronousOrbit
from spatialeco.theory.attractors.loops import NEGATIVE
from spatialeco.theory.attractors.orbits import cycle_spectrum, projected, spectrum
from spatialeco.theory.attractors.starts import corners, start_ranges, state_of
from spatialeco.theory.attractors.system import System
from spatialeco.theory.entry import entry

_PART = 0.3819660112501051  # of the range: an irrational start avoids the simple unstable orbits


@entry(SynchronousOrbit, Coverage(DISPERSAL | EDGES | LANDSCAPE))
def synchronous_orbit(model: Model[CmlSpec], options: SynchronyOptions) -> SynchronousOrbit:
    spec = model.spec
    system = System(spec, options.negative == "allow")
    if system.patches == 1:
        raise Undefined("only one patch is habitat")
    alone = system.in_step()
    ranges = start_ranges(alone, options)
    low, high = corners(system, ranges)
    start = state_of(system, options.start) if options.start else low + _PART * (high - low)
    ((state,),), (end,) = alone.follow(start[None], options.transient + 1, 1)
    orbit, end = (None, end) if end[0] else long_orbit(alone, state, options.steps, ranges)
    if orbit is None:
        what = "turns negative" if end[0] == NEGATIVE else "becomes infinite or undefined"
        raise Undefined(f"the synchronous orbit {what}; another 'start' may avoid that")
    tried = np.vstack([start, orbit.states[:100]])
    together, apart = (each.follow(tried, 1, 1)[0] for each in (system, alone))
    if not (abs(together - apart) <= 1e-10 * orbit.sizes).all():
        raise Undefined("the patches differ in their growth or their arrivals, so cannot keep step")
    exponents = cycle_spectrum if orbit.period else spectrum
    along, across = (exponents(projected(system, across=a), orbit.states) for a in (False, True))
    return SynchronousOrbit(
        period=orbit.period,
        lyapunov=along.exponents,
        standard_error=along.error,
        transverse_exponent=across.exponents[0],
        stable=across.exponents[0] < 0,
        start=dict(zip(system.species, start[:: system.patches].tolist(), strict=True)),
        undefined={} if orbit.period else {"period": "the orbit does not repeat"},
    )
