import itertools

import numpy as np
import pytest

from spatialeco.numerics import Undefined
from spatialeco.numerics.continuation import Tracer, null_vector
from spatialeco.numerics.newton import newton


def tracer_of(value, slopes, tangents=True, **options):
    def correct(guess, normal):
        def step(at):
            return np.linalg.solve([slopes(*at), normal], [value(*at), 0])

        return newton(step, guess, 1e-12)

    def tangent(at):
        return null_vector(np.array([slopes(*at)]))

    return Tracer(correct, tangent if tangents else None, **options)


def cubic(**options):
    """p = u^3 - u, which folds at u = ±1/sqrt(3)."""
    return tracer_of(lambda u, p: u**3 - u - p, lambda u, p: [3 * u**2 - 1, -1.0], **options)


@pytest.mark.parametrize("tangents", [True, False])
def test_a_curve_is_followed_through_its_folds_to_the_limit(tangents):
    tracer = cubic(tangents=tangents, limits=(-6, 6))
    start = tracer.point(np.array([-2.0, -6.0]), np.array([1.0, 11.0]))
    u, p = np.transpose([point.place for point in tracer.follow(start, 1e-3)])
    assert u**3 - u == pytest.approx(p, abs=1e-10)
    assert (np.diff(u) > 0).all()
    assert p[-1] == 6


def test_a_test_function_locates_the_folds():
    tracer = cubic(limits=(-6, 6))
    points = tracer.follow(tracer.point(np.array([2.0, 6.0]), np.array([0.0, -1.0])), 1e-3)
    folds = [
        tracer.locate(first, last, lambda point: point.tangent[-1]).place[0]
        for first, last in itertools.pairwise(points)
        if first.tangent[-1] * last.tangent[-1] < 0
    ]
    assert folds == pytest.approx([3**-0.5, -(3**-0.5)], rel=1e-9)


def test_a_start_that_faces_out_of_the_range_goes_nowhere():
    tracer = cubic(limits=(-6, 6))
    assert not list(tracer.follow(tracer.point(np.array([2.0, 6.0]), np.ones(2)), 1e-3))


def test_a_curve_that_ends_says_so():
    tracer = tracer_of(lambda u, p: u - p if p < 0.5 else np.nan, lambda u, p: [1.0, -1.0])
    with pytest.raises(Undefined, match="could not follow it further"):
        list(tracer.follow(tracer.point(np.zeros(2), np.ones(2)), 0.01))
