"""The normal form of an oscillation: u - u* = z q + c.c., with z' = mu z + G |z|^2 z."""

from dataclasses import dataclass

import numpy as np

from spatialeco.model.reactions import Reactions
from spatialeco.numerics import Complexes, Floats, Undefined


@dataclass(frozen=True)
class NormalForm:
    """q is scaled so that |z| is the amplitude of the first species that oscillates."""

    right: Complexes  # q
    left: Complexes  # r, with r.q = 1
    cubic: complex  # G
    uncertainty: float  # in G, from the cancellation of its terms


def eigenvectors(matrix: Floats, value: complex) -> tuple[complex, Complexes, Complexes]:
    """The eigenvalue nearest `value`, with its right and left vectors as in `NormalForm`."""
    values, rights = np.linalg.eig(matrix)
    index = abs(values - value).argmin()
    duals, lefts = np.linalg.eig(matrix.T)
    q, r = rights[:, index], lefts[:, abs(duals - values[index]).argmin()]
    part = abs(q * r)  # each species' part in the mode, whatever its units
    q = q / (2 * q[np.flatnonzero(part > 1e-9 * part.max())[0]])
    return complex(values[index]), q, r / (r @ q)


def normal_form(reactions: Reactions, state: Floats, frequency: float) -> NormalForm:
    """At a Hopf point; elsewhere it is only an estimate. Raises `Undefined`."""
    jacobian = reactions.jacobian(state)
    second, third = reactions.derivatives(state, 2), reactions.derivatives(state, 3)
    if not (np.isfinite(second).all() and np.isfinite(third).all()):
        raise Undefined("the reactions have no third derivative at this state")
    _, q, r = eigenvectors(jacobian, 1j * frequency)
    try:
        shift = np.linalg.solve(jacobian, second @ q @ q.conj())
        harmonic = np.linalg.solve(2j * frequency * np.eye(len(q)) - jacobian, second @ q @ q)
    except np.linalg.LinAlgError:
        raise Undefined("another eigenvalue is 0 or twice the frequency") from None
    terms = np.array(
        [third @ q @ q @ q.conj(), -2 * second @ q @ shift, second @ q.conj() @ harmonic]
    )
    return NormalForm(q, r, complex((terms @ r).sum() / 2), 1e-9 * float(abs(terms * r).sum()))
