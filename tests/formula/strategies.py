"""Random formulas, each as text and as an independent NumPy function."""

import numpy as np
from hypothesis import strategies as st

UNARY = {
    "-({})": np.negative,
    "abs({})": np.abs,
    "sin({})": np.sin,
    "tanh({})": np.tanh,
    "atan({})": np.arctan,
    "({})^2": np.square,
    "exp(-abs({}))": lambda a: np.exp(-abs(a)),
    "log(1 + ({})**2)": lambda a: np.log(1 + a**2),
    "sqrt(1 + abs({}))": lambda a: np.sqrt(1 + abs(a)),
    "(1 + abs({}))^-1.5": lambda a: (1 + abs(a)) ** -1.5,
}
BINARY = {
    "({}) + ({})": np.add,
    "({}) - ({})": np.subtract,
    "({})*({})": np.multiply,
    "({})/(2 + cos({}))": lambda a, b: a / (2 + np.cos(b)),
    "min({}, {})": np.minimum,
    "max({}, {})": np.maximum,
}


def formulas(names):
    leaves = st.sampled_from([(key, lambda v, key=key: v[key]) for key in names])
    leaves |= st.sampled_from([(repr(x), lambda v, x=x: x) for x in (0.0, 1.0, 0.25, 2.0, 1e-3)])

    def grow(parts):
        def combine(table, form, *args):
            text = form.format(*(text for text, _ in args))
            return text, lambda v: table[form](*(function(v) for _, function in args))

        one = st.builds(combine, st.just(UNARY), st.sampled_from(list(UNARY)), parts)
        return one | st.builds(
            combine, st.just(BINARY), st.sampled_from(list(BINARY)), parts, parts
        )

    return st.recursive(leaves, grow, max_leaves=10)
