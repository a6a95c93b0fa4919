"""The normal form of an oscillation: u - u* = z q + c.c., with z' = mu z + G |z|^2 z.

G follows Kuznetsov's projection formula. Conserved totals are held at those of u*.
"""

from dataclasses import dataclass

import numpy as np

from spatialeco.model.communities import closure
from spatialeco.model.delayed_reactions import DelayedReactions
from spatialeco.model.reactions import Reactions
from spatialeco.numerics import Complexes, Floats, Undefined
from spatialeco.numerics import eigenvalues as dense
from spatialeco.theory.equilibria.branch import conserved_projection


@dataclass(frozen=True)
class NormalForm:
    """q is scaled so that |z| is the amplitude of the first species that oscillates."""

    right: Complexes  # q
    left: Complexes  # r, with r.q = 1
    cubic: complex  # G
    uncertainty: float  # in G, from the cancellation of its terms


def eigenvectors(
    matrix: Floats, value: complex, sizes: Floats | None = None
) -> tuple[complex, Complexes, Complexes]:
    """The eigenvalue nearest `value`, with its right and left vectors as in `NormalForm`.

    sizes: a typical density of each species, if their units may differ widely.
    """
    sizes = np.ones(len(matrix)) if sizes is None else sizes
    value, q, r = dense.eigenvectors(dense.rescaled(matrix, sizes), value)
    part = abs(q * r)  # each species' part in the mode, whatever its units
    first = 2 * (q * sizes)[np.flatnonzero(part > 1e-9 * part.max())[0]]
    return value, q * sizes / first, r / sizes * first


def normal_form(reactions: Reactions, state: Floats, frequency: float) -> NormalForm:
    """At a Hopf point; elsewhere it is only an estimate. Raises `Undefined`."""
    jacobian, sizes = reactions.jacobian(state), reactions.sizes(state)
    second, third = reactions.derivatives(state, 2), reactions.derivatives(state, 3)
    if not (np.isfinite(second).all() and np.isfinite(third).all()):
        raise Undefined("the reactions have no third derivative at this state")
    _, q, r = eigenvectors(jacobian, 1j * frequency, sizes)
    moving = np.abs(q / sizes) > 1e-9 * np.abs(q / sizes).max()
    face = closure(reactions, (moving | (state != 0))[None])[0]
    slopes = dense.rescaled(jacobian, sizes)
    slopes -= frequency * conserved_projection(reactions, face, sizes)

    def response(rate: complex, forcing: Complexes) -> Complexes:
        change = np.zeros(len(q), complex)
        matrix = (rate * np.eye(len(q)) - slopes)[face][:, face]
        change[face] = np.linalg.solve(matrix, (forcing / sizes)[face])
        return change * sizes

    try:
        shift, harmonic = (
            response(0, second @ q @ q.conj()),
            response(2j * frequency, second @ q @ q),
        )
    except np.linalg.LinAlgError:
        raise Undefined("another eigenvalue is 0 or twice the frequency") from None
    terms = np.array(
        [third @ q @ q @ q.conj(), 2 * second @ q @ shift, second @ q.conj() @ harmonic]
    )
    return NormalForm(q, r, complex((terms @ r).sum() / 2), 1e-9 * float(abs(terms * r).sum()))


def delayed_normal_form(delayed: DelayedReactions, state: Floats, frequency: float) -> NormalForm:
    """The same projection, in which a change of rate s has been exp(-s lag) of its size.

    The characteristic matrix D(s) takes the place of s - Jacobian, and r D'(s) q is 1.
    """
    system, sizes, lags = delayed.linearised(state), delayed.reactions.sizes(state), delayed.lags
    second, third = delayed.derivatives(state, 2), delayed.derivatives(state, 3)
    if not (np.isfinite(second).all() and np.isfinite(third).all()):
        raise Undefined("the reactions have no third derivative at this state")
    matrix, slope = system.characteristic(1j * frequency)
    _, q, r = eigenvectors(dense.rescaled(matrix, 1 / sizes), 0, sizes)
    r = r / (r @ dense.rescaled(slope, 1 / sizes) @ q)

    def history(rate: complex, change: Complexes) -> Complexes:
        return np.outer(np.exp(-rate * lags), change).ravel()

    def response(rate: complex, forcing: Complexes) -> Complexes:
        change = np.linalg.solve(system.characteristic(rate)[0], forcing / sizes)
        return history(rate, change * sizes)

    mode = history(1j * frequency, q)
    try:
        shift = response(0, second @ mode @ mode.conj())
        harmonic = response(2j * frequency, second @ mode @ mode)
    except np.linalg.LinAlgError:
        raise Undefined("another eigenvalue is 0 or twice the frequency") from None
    terms = np.array(
        [
            third @ mode @ mode @ mode.conj(),
            2 * second @ mode @ shift,
            second @ mode.conj() @ harmonic,
        ]
    )
    return NormalForm(q, r, complex((terms @ r).sum() / 2), 1e-9 * float(abs(terms * r).sum()))
