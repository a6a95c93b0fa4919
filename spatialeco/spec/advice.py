"""Advice for a spec that has been refused: where a key belongs, and what it is called here."""

import re
from collections.abc import Mapping
from typing import Any

from spatialeco.spec.errors import KeyPath, dotted

_SPECIES = r"model\.species\.[^.]+(?:\.types\.[^.]+)?"
_ONE_NUMBER = rf"{_SPECIES}\.(dispersal\.(fraction|range)|events\.\d+\.offspring)|model\.exchange"

_RULES = "growth rate next diffusion advection dispersal"

# By the dotted path of the section: other words for its keys.
_OTHER_WORDS: dict[str, dict[str, str]] = {
    "": {
        "start": "initial initial_conditions initial_condition initial_values init ic y0 state",
        "space": "domain grid lattice landscape spatial",
        "time": "times tspan duration simulation",
        "record": "output outputs save",
        "description": "title name",
    },
    "model": {
        "kind": "type",
        "species": "equations populations variables states odes",
        "parameters": "pars constants",
    },
    "time": {
        "end": "tmax t_max tend t_end stop final duration length generations steps years to t",
        "step": "dt delta_t timestep time_step by",
        "tolerance": "rtol atol reltol",
        "method": "solver scheme integrator",
    },
    "space": {
        "size": "length width l extent xmax",
        "cells": "n nx points grid npoints",
        "boundary": "bc bcs boundaries boundary_conditions edges",
    },
    rf"{_SPECIES}\.dispersal": {
        "range": "sigma sd distance mean scale radius width",
        "fraction": "rate probability proportion m",
        "kernel": "type shape",
    },
}
# Where each key belongs, for one that stands elsewhere.
_HOMES = {
    "at the top, with no indentation": "space start time record theory analysis sweep expect seed",
    "under 'model'": "kind parameters species define maps pulses",
    "under each species, indented beneath its name": _RULES,
    "under 'space'": "size cells boundary habitat origin",
    "under 'time'": "end step method tolerance",
    "under 'start'": "densities releases spin_up",
    "under 'theory'": "equilibria turing spreading persistence steady_state hopf continuation",
    "under 'sweep'": "vary replicates",
}
_BY_KIND = {
    ("pde", "d"): "write 'diffusion'",
    ("pde", "dispersal"): "a pde moves by 'diffusion' and 'advection'; 'dispersal' is for a cml",
    ("pde", "next"): "a pde has a 'rate' of change; for generations, use kind: cml",
    ("cml", "diffusion"): "a cml moves by 'dispersal'; for diffusion, use kind: pde",
    ("cml", "rate"): "a cml gives the 'next' density; for a rate of change, use kind: pde",
}
_KINDS = {
    r"odes?|ordinary.*": "write pde, and leave out 'space' for a well-mixed model",
    r"dde|delay.*": "write pde, and use delayed(n, lag)",
    r"rd|reaction.*|continuous|diffusion": "write pde",
    r"ide|integro.*|discrete.*|difference.*|map|coupled.*|matrix": "write cml",
    r"abm|agent.*|individual.*|gillespie": "write ibm",
    r"ca|cellular.*": "write automaton",
}
_EXAMPLES = {
    r"time": "time: {end: 100}",
    r"space": "space: {size: 50, cells: 100}",
    r"start(\.densities)?": "start: {densities: {n: 1}}",
    r"theory": "theory: {equilibria: {}, turing: {}}",
    r"model\.parameters": "parameters: {r: 1, K: 10}",
    r"model\.species(\.[^.]+)?": "species: {n: {growth: r*(1 - n/K)}}",
}


def _at(data: Any, path: KeyPath) -> Any:
    for key in path:
        try:
            data = data[key]
        except (KeyError, IndexError, TypeError):
            return None
    return data


def _declared(data: Mapping[str, Any], section: str) -> list[str]:
    found = _at(data, ("model", section))
    return list(found) if isinstance(found, dict) else []


def _on_key(data: Mapping[str, Any], path: KeyPath) -> str | None:
    section, written = dotted(path[:-1]), str(path[-1])
    key, kind = written.lower(), _at(data, ("model", "kind"))
    if section == "start" and written in _declared(data, "species"):
        return f"write start: {{densities: {{{written}: ...}}}}"
    if section == "space" and key in ("dx", "h", "spacing", "cell_size"):
        return "give 'size' and the number of 'cells'"
    if re.fullmatch(_SPECIES, section):
        if re.fullmatch(r"d\w+/?dt|equation|reaction|ode|\w+'", key) and kind == "pde":
            return "write 'rate' for the rate of change, or 'growth' for that per capita"
        if key in ("initial", "start", "density"):
            return "starting densities go under start.densities"
        if advice := _BY_KIND.get((str(kind), key)):
            return advice
    for pattern, words in _OTHER_WORDS.items():
        for own, others in words.items() if re.fullmatch(pattern, section) else ():
            if key in others.split() and (kind == "pde" or own not in ("step", "method")):
                return f"write '{own}'"
    if section in ("", "model", "space", "start", "time", "analysis"):
        for home, keys in _HOMES.items():
            if (
                written in keys.split()
                and f"'{section}'" not in home
                and (section or "top" not in home)
            ):
                return f"it belongs {home}"
    return None


def _on_name(data: Mapping[str, Any], path: KeyPath, name: str) -> str | None:
    """For a name that the spec has, but that has no value in this place."""
    if name in _declared(data, "species") and path[:1] == ("start",):
        return "a start cannot depend on a density; give a number, or a formula of place"
    sections = ("species", "define", "maps", "noise")
    varying = [name for key in sections for name in _declared(data, key)]
    columns = _at(data, ("space", "network", "maps"))
    if name not in (*varying, *(columns if isinstance(columns, list) else ()), "x", "y", "t"):
        return None
    if path[:2] == ("model", "parameters"):
        return "a parameter is one number, so put what varies under model.define"
    if re.fullmatch(_ONE_NUMBER, dotted(path)):
        return "this is one number for all places and times, so it may use only parameters"
    return None


def _on_shape(data: Mapping[str, Any], path: KeyPath, cause: str) -> str | None:
    """For a value of the wrong form."""
    place, found = dotted(path), _at(data, path)
    if path[:2] == ("model", "parameters") and re.search("=|<-", f"{path[-1]} {found}"[:200]):
        return "write each as name: value, with a colon"
    if path[:2] == ("model", "parameters") and len(path) == 3 and isinstance(found, list):
        return f"to try several values, write sweep: {{vary: {{{place}: [...]}}}}"
    if len(path) == 3 and path[:2] == ("model", "species") and path[2] in _RULES.split():
        return f"indent '{path[2]}' further, beneath the name of its species"
    examples = (text for pattern, text in _EXAMPLES.items() if re.fullmatch(pattern, place))
    example = next(examples, None) if cause.startswith("expected a mapping") else None
    return example and f"write it as in {example}"


def advised(data: Mapping[str, Any], path: KeyPath, cause: str) -> str:
    """The cause of an error at `path` in `data`, with better advice where there is any."""
    fault, found, advice = cause.partition("; ")[0], _at(data, path), None
    if not path:
        return cause
    if cause.startswith("unknown key") and "space after the colon" not in cause:
        advice = _on_key(data, path)
    elif name := re.match(r"unknown name '(\w+)'|'(\w+)' has no value here", cause):
        if advice := _on_name(data, path, name[1] or name[2]):
            fault = f"'{name[1] or name[2]}' has no value here"
    elif cause.startswith("expected a") or "cannot be a name" in cause:
        advice = _on_shape(data, path, cause)
    elif path == ("model", "kind"):
        kind = str(found).strip().lower()
        advice = next((text for word, text in _KINDS.items() if re.fullmatch(word, kind)), None)
    elif path == ("model",) and found is None and {"kind", "species"} & data.keys():
        advice = "write model: on a line of its own, and indent 'kind' and 'species' beneath it"
    elif path[:2] == ("model", "species") and len(path) == 3 and found is None:
        return f"{cause}. Its keys are indented further than its name"
    elif (echo := re.match(r"'\w*'(?= is not a choice)", cause)) and isinstance(found, str):
        cause = repr(found[:60]) + cause[echo.end() :]  # as written, not as it was compared
        if path == ("time", "method") and re.match(r"ode\d|lsod|rk45|bdf|radau", found.lower()):
            return f"{cause.partition('; ')[0]}; leave 'method' out, and the error is controlled"
    elif isinstance(found, str) and re.fullmatch(r"c\(.*,.*\)", found):
        return "write a list in square brackets, such as [50, 50]"
    return f"{fault}; {advice}" if advice else cause
