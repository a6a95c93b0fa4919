import ctypes

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numba import types

from spatialeco.formula import FUNCTIONS, evaluate, name, parse
from spatialeco.jit import random
from spatialeco.jit.cache import load_source
from spatialeco.jit.function import Program
from spatialeco.jit.lanes import LANES
from tests.formula.strategies import formulas


def compiled_values(texts, u, v, wide=True):
    """Each formula of u, v and the parameter a = 0.75, through the generator."""
    program, arguments = Program({"a": 0.75}), ["first", "second", "constants", "out", "n"]
    body = program.function("values", types.void(*[types.int64] * 5), arguments)
    loop = body.block(f"for i in range(0, n, {LANES if wide else 1}):")
    read, keep = ("load", "spread") if wide else ("load_number", "")
    loop.add(f"u = {read}(first, i)", f"v = {read}(second, i)")
    values = loop.evaluate([parse(text) for text in texts], {name("u"): "u", name("v"): "v"})
    loop.add(*(f"store(out, {k} * n + i, {keep}({x}))" for k, x in enumerate(values)))
    count = len(u)
    u, v = (np.resize(x, -(-count // LANES) * LANES) for x in (u, v))
    out = np.empty((len(texts), len(u)))
    call = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 5)(program.address("values"))
    constants = program.values()
    call(u.ctypes.data, v.ctypes.data, constants.ctypes.data, out.ctypes.data, len(u))
    return out[:, :count]


EDGES = [0, 5e-324, 1e-310, 1e-20, 1, 708, 709.78, 709.79, 745, 746, 1e300, np.inf, np.nan]


def test_exp_and_its_relatives_are_right_to_the_last_places_and_at_the_edges():
    rng = np.random.default_rng(1)
    sizes = np.concatenate([rng.random(20000) * 3, np.exp(rng.uniform(-700, 700, 5000)), EDGES])
    sizes = np.concatenate([sizes, rng.random(20000) * 750])
    u = np.concatenate([sizes, -sizes])
    labels = ["exp", "expm1", "tanh", "log"]
    for label, found in zip(
        labels, compiled_values([f"{f}(u)" for f in labels], u, u), strict=True
    ):
        with np.errstate(all="ignore"):
            exact = getattr(np, label)(u.astype(np.longdouble)).astype(float)
        np.testing.assert_allclose(found, exact, rtol=7e-16, atol=1e-323, err_msg=label)


@pytest.mark.parametrize("wide", [True, False])
def test_every_function_agrees_with_numpy(wide):
    texts = [f"{k}({', '.join('uva'[: len(f.partials)])})" for k, f in FUNCTIONS.items()]
    texts += [f"u {op} v" for op in ("<", "<=", ">", ">=", "==", "!=", "and", "or", "^")]
    texts += ["u^3", "u^-2", "u^0.5", "u^0", "(-2)^2*u", "u/a", "-u"]
    u, v = (grid.ravel() for grid in np.meshgrid(*[[-2.5, -0.3, 0, 0.5, 1, 3, np.nan]] * 2))
    for text, found in zip(texts, compiled_values(texts, u, v, wide), strict=True):
        exact = evaluate(parse(text), {"u": u, "v": v, "a": 0.75})
        np.testing.assert_allclose(found, exact, rtol=1e-14, err_msg=text)


@settings(max_examples=6)
@given(st.lists(formulas(["u", "v", "a"]), min_size=12, max_size=12))
def test_random_formulas_compile_to_their_numpy_twins(pairs):
    values = {"u": np.linspace(-2, 3, 11), "v": np.linspace(1, -1, 11), "a": 0.75}
    found = compiled_values([text for text, _ in pairs], values["u"], values["v"])
    for (text, function), row in zip(pairs, found, strict=True):
        np.testing.assert_allclose(row, function(values), 1e-10, 1e-12, err_msg=text)


def test_the_generator_is_numpys_sfc64():
    state = random.seeded(7)
    twin = np.random.SFC64(np.random.SeedSequence(7, spawn_key=(1,)))
    source = """from spatialeco.jit.cache import compiled
from spatialeco.jit.random import pack, uniform, unpack
@compiled
def one(state):
    value, rng = uniform(unpack(state))
    pack(rng, state)
    return value"""
    drawn = [load_source(source).one(state) for _ in range(50)]
    assert drawn == list(np.random.Generator(twin).random(50))
