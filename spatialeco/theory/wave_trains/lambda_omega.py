"""The `lambda_omega` entry: the train that the normal form selects (Sherratt 1998).

With l0 the growth rate of the oscillation and w0, l1, c3 from the nearest Hopf point,

    k = sqrt(l0/D) (sqrt(1 + c3^2) - 1)/c3,    speed = 2 sqrt(l0 D) + w0/k.

It is exact for a lambda-omega system, and otherwise the limit at the Hopf point.
"""

import math

from spatialeco.model import Model
from spatialeco.model.terms import REACTION_DIFFUSION
from spatialeco.numerics import Undefined
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.spec.theory.wave_trains import LambdaOmegaOptions
from spatialeco.theory.entry import entry
from spatialeco.theory.findings import Findings
from spatialeco.theory.fronts.grid import side_effects
from spatialeco.theory.fronts.invasion import InvasionFront
from spatialeco.theory.oscillations.hopf import HopfPoint, nearest_hopf
from spatialeco.theory.wave_trains.family import require_one_family


class LambdaOmega(Findings):
    """The train of the normal form, and the Hopf point that it comes from."""

    hopf: HopfPoint
    l0: float
    front_speed: float
    wavenumber: float  # negative for a train that moves away from the front
    wavelength: float
    speed: float
    amplitude: float  # of the first species
    stable: bool  # by the Eckhaus criterion


@entry(LambdaOmega, REACTION_DIFFUSION)
def lambda_omega(model: Model[PdeSpec], options: LambdaOmegaOptions) -> LambdaOmega:
    """The train behind the front that enters the oscillating state."""
    invasion = InvasionFront.of(model)
    reactions, l0 = invasion.reactions, invasion.oscillation.real
    require_one_family(invasion)
    diffusion = model.constant_diffusion()
    point = nearest_hopf(reactions, invasion.behind, options.parameter)
    if point is None:
        state = invasion.text(invasion.behind)
        raise Undefined(f"following {state} in {options.parameter} leads to no Hopf point")
    where = f"the Hopf point at {options.parameter} = {point.value:.6g}"
    if point.c3 is None or point.l1 is None:
        raise Undefined(f"{where} has no normal form: {point.undefined['c3']}")
    if not point.supercritical:
        raise Undefined(f"{where} is subcritical, so the normal form has no small wave trains")
    if abs(point.c3) < 1e-9:
        raise Undefined("no train: c3 is 0, so the front leaves uniform oscillations")
    mean = float(diffusion.mean())
    warnings = [*invasion.warnings, *side_effects(model, math.sqrt(l0 / mean))]
    if (diffusion != diffusion[0]).any():
        warnings.append(f"it assumes equal diffusion, so the mean of {mean:.6g} was used")
    k = math.sqrt(l0 / mean) * point.c3 / (math.hypot(1, point.c3) + 1)
    saturation = l0 - mean * k**2
    return LambdaOmega(
        hopf=point,
        l0=l0,
        front_speed=2 * math.sqrt(l0 * mean),
        wavenumber=k,
        wavelength=2 * math.pi / abs(k),
        speed=2 * math.sqrt(l0 * mean) + point.frequency / k,
        amplitude=math.sqrt(saturation / point.l1),
        stable=saturation > 2 * mean * k**2 * (1 + point.c3**2),
        warnings=tuple(warnings),
    )
