"""What to write in place of the notation of a paper, of R or of MATLAB.

All of it applies only to a formula that has been refused, so none of it takes a name from a user.
"""

import re
import unicodedata
from collections.abc import Collection

_DIFFUSION = "write diffusion under the key 'diffusion', or a derivative as lap(n) or ddx(n)"
_RIGHT_SIDE = "give only the right-hand side of the equation"
_BY_NAME = "write a density by its name alone, as {}, for its value here and now"
_WHERE = "write where(test, value if so, value if not)"
_LIST = "write a list in square brackets, such as [50, 50]"
_UNITS = (
    "km|(?<= )[mshd]|cm|mm|ha|yr|yrs|years?|months?|weeks?|days?|hours?|minutes?|seconds?|"
    "generations?|steps?|cells?|patches|individuals?|per"
)

# Each pattern is sought in the whole formula, and the first that is found gives the advice.
_NOTATIONS = {
    r"\\[a-zA-Z]+|^\$": "this is LaTeX; write it in plain signs, such as r*n*(1 - n/K)",
    r"^\s*(?:[d∂](\w+)\s*/\s*[d∂]t|(\w+)['′])\s*=": f"{_RIGHT_SIDE}, without d{{}}/dt =",
    r"^\s*\w+[(\[_{]+t ?\+ ?1[)\]}]*\s*=": f"{_RIGHT_SIDE}, and the density by its name alone",
    r"^\s*=": "leave out the leading =",
    r"[∂∇]|\bd\^?[2²]\w+\s*/\s*d[xy]": _DIFFUSION,
    "∫": "write an integral as convolve(n, kernel), cumulative(n), or mean(n) times the size",
    r"\b(\w+)\[t\]": _BY_NAME,
    r"\.([*/^])": "write {} without the dot; every formula applies to each cell",
    r"\b(?:np|numpy|math|Math)\.(\w+)": "write {} without the prefix",
    r";\s*$": "leave out the ; at the end",
    r"%%": "write mod(a, b) for a remainder",
    r"\s%\s*[^\W\d]+(?: |$)": "a comment begins with #, and a remainder is mod(a, b)",
    r"~=|<>": "write != for 'is not equal to'",
    r"[!~](?!=)": "write not(...) for the opposite of a test",
    r"\bif\b.*\belse\b|\?.*:": _WHERE,
    r"[“”‘’]": "leave out the curly quotes, or use straight ones",
    r"^\s*[\d.]+ ?[xX] ?10\^": "write a power of ten as 1e-3, or as 1*10^-3",
    r"^\s*\d+ ?[xX] ?\d+\s*$": _LIST,
    rf"^\s*[-+\d.eE]+ ?(?:{_UNITS})\b[^*(+]*$": (
        "give the number without its unit, and use the same units throughout the spec"
    ),
    r"^\s*[\d.]+:[\d.]+(?::[\d.]+)?\s*$": "give one number; several go under sweep.vary",
    r"\b[^\W\d]\w*\.(?!(?:csv|tiff?|asc|txt|nc|npy|png)\b)[^\W\d]": (
        "a name cannot hold a dot, so use _; a file goes under model.maps"
    ),
}

_FUNCTIONS = {
    **dict.fromkeys(("ifelse", "if", "iif", "if_else"), _WHERE),
    **dict.fromkeys(("laplacian", "laplace", "del2", "nabla2", "δ"), "write lap(...)"),
    **dict.fromkeys(("diff", "grad", "gradient", "deriv", "div"), "write ddx(...) or ddy(...)"),
    **dict.fromkeys(("runif", "rand", "uniform"), "write random(), which lies between 0 and 1"),
    **dict.fromkeys(("rnorm", "randn", "normrnd"), "write mean + sd*normal()"),
    **dict.fromkeys(("rpois", "poissrnd"), "write poisson(mean)"),
    **dict.fromkeys(("rbinom", "binornd"), "write binomial(number, chance)"),
    **dict.fromkeys(("sum", "integral", "trapz"), "write mean(...) times the size of the space"),
    **dict.fromkeys(("heaviside", "step"), "a test is 1 or 0, so write one such as (x > 5)"),
    **dict.fromkeys(("seq", "linspace"), "give one number; several go under sweep.vary"),
    **dict.fromkeys(("lag", "lagvalue"), "write delayed(n, lag)"),
    **dict.fromkeys(("conv", "conv2"), "write convolve(n, kernel)"),
    "pmax": "write max(...)",
    "pmin": "write min(...)",
    "cumsum": "write cumulative(...)",
}

_NAMES = {
    **dict.fromkeys(("inf", "infinity"), "every number is finite, so give a large one"),
    **dict.fromkeys(("na", "nan", "null"), "give a number"),
    **dict.fromkeys(("rand", "runif", "random"), "for chance, write random() or normal()"),
    **dict.fromkeys(("dt", "dx"), "the equations hold no step: give the rate of change itself"),
}


def on_notation(text: str, fault: str) -> str | None:
    """What to write instead, if a formula with this fault is in a known other notation."""
    if "limit" in fault or fault.endswith("a function here"):
        return None
    if (called := re.fullmatch(r"'(\w+)' is not a function", fault)) and "=" not in text:
        name = called[1]
        if re.search(rf"\b{name} ?\((?:[xy], ?){{1,2}}t ?-", text):
            return f"for its value some time ago, write delayed({name}, lag)"
        if re.search(rf"\b{name} ?\((?:[xy], ?){{0,2}}t\)", text):
            return _BY_NAME.format(name)
    for pattern, advice in _NOTATIONS.items():
        if match := re.search(pattern, text[:500]):
            return advice.replace("{}", next(filter(None, match.groups()), ""))
    return None


def on_function(function: str) -> str | None:
    """For a function of another language."""
    return _FUNCTIONS.get(function.lower())


def _spelt(word: str) -> str:
    """With each Greek letter written out."""

    def letter(sign: str) -> str:
        *kind, name = unicodedata.name(sign, "?").lower().replace("lamda", "lambda").split()
        return name if kind[:1] == ["greek"] else sign

    return "".join(map(letter, unicodedata.normalize("NFKC", word))).casefold()


def on_name(word: str, known: Collection[str]) -> str | None:
    """For a name that is not known, but is a paper's way to write one that is."""
    for name in known:
        if name.casefold() != word.casefold() and _spelt(name) == _spelt(word):
            return f"did you mean '{name}'?"
        if word in (f"{name}_t", f"{name}_n"):
            return f"write {name} alone for its present value"
        if word in (f"Δ{name}", f"d2{name}", f"{name}_xx", f"{name}_x"):
            return _DIFFUSION
    return _NAMES.get(word.lower())
