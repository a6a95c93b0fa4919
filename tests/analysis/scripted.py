"""Lattices whose fields are given formulas of place and time, so that every answer is known."""


def scripted(size, end=120, boundary="reflecting", **fields):
    """Each keyword is a species: its formula, or a mapping of its types to theirs."""
    species, densities = {}, {}
    for label, written in fields.items():
        types = written if isinstance(written, dict) else {label: written}
        rules = {key: {"next": value.replace("T", "(t + 1)")} for key, value in types.items()}
        species[label] = {"types": rules} if isinstance(written, dict) else rules[label]
        densities |= {key: value.replace("T", "t") for key, value in types.items()}
    return {
        "model": {"kind": "cml", "species": species},
        "space": {"size": size, "boundary": boundary},
        "start": {"densities": densities},
        "time": {"end": end},
        "record": {"window": {"length": end}},
    }


def spiral(x, y, lag=0):
    """A period of 12 and a wavenumber of 0.5, with an amplitude of 0.2 + 0.7 tanh(distance/3)."""
    distance = f"hypot(x - {x}, y - {y})"
    phase = f"atan2(y - {y} + 0.1, x - {x} + 0.1) + 0.5*{distance} - 2*pi*T/12 - {lag}"
    return f"(1 + (0.2 + 0.7*tanh({distance}/3))*cos({phase}))"
