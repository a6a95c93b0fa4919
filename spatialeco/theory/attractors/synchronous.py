"""The entry `synchronous_orbit`: the orbit of patches in step, followed even where it repels."""

from dataclasses import replace

import numpy as np

from spatialeco.model import Model
from spatialeco.numerics import Undefined
from spatialeco.spec.kinds.cml import CmlSpec
from spatialeco.spec.theory.attractors import SynchronyOptions
from spatialeco.theory.attractors.census import LimitSet, long_orbit
from spatialeco.theory.attractors.findings import SynchronousOrbit
from spatialeco.theory.attractors.loops import NEGATIVE
from spatialeco.theory.attractors.starts import corners, start_ranges, state_of
from spatialeco.theory.attractors.system import AUTONOMOUS_MAPS, System
from spatialeco.theory.entry import entry

_PART = 0.3819660112501051  # of the range: an irrational start avoids the simple unstable orbits


@entry(SynchronousOrbit, AUTONOMOUS_MAPS)
def synchronous_orbit(model: Model[CmlSpec], options: SynchronyOptions) -> SynchronousOrbit:
    """The Lyapunov exponents along and across the orbit on which all patches are equal."""
    system = System(model, options.signed)
    if system.patches == 1:
        raise Undefined("only one patch is habitat")
    alone = system.in_step()
    ranges = start_ranges(alone, options)
    low, high = corners(system, ranges)
    start = state_of(system, options.start) if options.start else low + _PART * (high - low)
    ((state,),), ending = alone.follow(start[None], options.transient + 1, 1)
    orbit = ending if ending["cause"].any() else long_orbit(alone, state, options.steps, ranges)
    if not isinstance(orbit, LimitSet):
        what = "turns negative" if NEGATIVE in orbit["cause"] else "becomes infinite or undefined"
        raise Undefined(f"the synchronous orbit {what}; another 'start' may avoid that")
    tried = np.vstack([start, orbit.states[:100]])
    together, apart = (each.follow(tried, 1, 1).states for each in (system, alone))
    if not (abs(together - apart) <= 1e-10 * orbit.sizes).all():
        raise Undefined("the patches differ in their growth or their arrivals, so cannot keep step")
    coupled = replace(orbit, system=system)
    along, across = (coupled.in_step_spectrum(across=across) for across in (False, True))
    return SynchronousOrbit(
        period=orbit.period,
        lyapunov=along.exponents,
        standard_error=along.error,
        transverse_exponent=across.exponents[0],
        stable=across.exponents[0] < 0,
        start=dict(zip(system.species, start[:: system.patches].tolist(), strict=True)),
        undefined={} if orbit.period else {"period": "the orbit does not repeat"},
    )
