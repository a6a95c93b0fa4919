import ctypes

import numpy as np
from numba import types

from spatialeco.formula import hoistable, name, parse
from spatialeco.jit.function import Program

SIGNATURE = types.float64(types.int64, types.float64)


def test_the_largest_parts_that_vary_with_some_names_alone_are_hoisted():
    trees = [parse("n*exp(a*x) + a^2*n + sin(x + t)")]
    assert set(hoistable(trees, {"x"}, {"a"})) == {parse("exp(a*x)"), name("x")}


def test_a_function_with_a_loop_and_hoisted_time_serves_any_parameters():
    program, trees = Program({"a": 2.0}), [parse("a*n + cos(a*t)")]
    body = program.function("total", SIGNATURE, ["constants", "t"])
    variables = body.hoist(trees, "t", {"a"}) | {name("n"): "float(i)"}
    body.add(f"total = {program.constant(0.25)}")
    loop = body.block("for i in range(4):")
    loop.add(f"total += {loop.evaluate(trees, variables)[0]}")
    body.add("return total")
    assert program.source.index("cos") < program.source.index("for i")
    assert "0.25" not in program.source

    kind = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int64, ctypes.c_double)
    for a in (2.0, 3.0):
        constants = program.values({"a": a})
        total = kind(program.address("total"))(constants.ctypes.data, 0.5)
        np.testing.assert_allclose(total, 0.25 + 6 * a + 4 * np.cos(a / 2), rtol=1e-14)
