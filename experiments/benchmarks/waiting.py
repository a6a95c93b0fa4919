"""What a user waits for: whole processes by the wall clock, against the first release's."""

import shutil
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from experiments.benchmarks.commands import (
    RELEASE,
    Code,
    Cost,
    costs,
    released_code,
    spec_file,
    this_code,
)
from experiments.benchmarks.harness import ROOT, Row, attempt, compared, figure, size

_PY_PDE = """
import numpy
from experiments.benchmarks.pde_peers import in_py_pde
in_py_pde(numpy.ones((4, 667)))[0](100)
"""


def _pde(extra: str = "", **time: float) -> dict[str, Any]:
    species = {
        "prey": {"growth": f"1 - prey - predator/(0.4 + prey){extra}", "diffusion": 1},
        "predator": {"growth": "2*prey/(0.4 + prey) - 0.6", "diffusion": 1},
    }
    return {
        "model": {"kind": "pde", "species": species},
        "space": {"size": [100], "cells": [100]},
        "start": {"densities": {"prey": "0.3 + 0.1*random()", "predator": 0.3}},
        "time": {"end": 5, **time},
    }


def _lattice(kind: str, rules: dict[str, Any]) -> dict[str, Any]:
    return {
        "model": {"kind": kind, "species": {"n": rules}},
        "space": {"size": [32, 32], "boundary": "periodic"},
        "start": {"densities": {"n": 1}},
        "time": {"end": 10},
    }


_NEAR = {"kernel": "square", "range": 1}
_EVENTS = [{"rate": 0.5, "do": "move"}, {"rate": 0.5, "offspring": 1}, {"rate": 0.3, "do": "die"}]
_TINY = {
    "`pde`, by default": _pde(),
    "`pde`, with a given step": _pde(step=0.01),
    "`cml`": _lattice("cml", {"growth": "exp(1.5 - n)", "dispersal": _NEAR | {"fraction": 0.2}}),
    "`ibm`": _lattice("ibm", {"capacity": 10, "dispersal": _NEAR, "events": _EVENTS}),
    "`automaton`": _lattice("automaton", {"death": 1, "birth": {"local": 2}}),
}


def _against_release(
    work: str, command: Callable[[Code], Cost], at_most: float | None, warm: bool = True
) -> Row:
    codes = {"now": this_code(), RELEASE: released_code()}
    commands = {label: partial(command, code) for label, code in codes.items()}
    for each in commands.values() if warm else ():
        each()
    times, _ = costs(commands)
    return compared(work, times, "times the release's time", at_most=at_most)


def _result(folder: Path, code: Code) -> Path:
    return folder / f"{code.kernels.name}.h5"


def _cached_run(kind: str, folder: Path) -> Row:
    spec = spec_file(folder / "tiny.yaml", _TINY[kind])
    work = f"A tiny cached run: {kind}"
    return _against_release(work, lambda code: code.run(spec, _result(folder, code)), 0.5)


def _new_model(how: str, time: dict[str, float], folder: Path) -> Row:
    known = spec_file(folder / "tiny.yaml", _pde(**time))
    new = spec_file(folder / "new.yaml", _pde(" - 0.1*prey^2", **time))

    def run(code: Code) -> Cost:
        with tempfile.TemporaryDirectory() as scratch:
            kernels = shutil.copytree(code.kernels, Path(scratch, "kernels"))
            return replace(code, kernels=kernels).run(new, _result(folder, code))

    for code in (this_code(), released_code()):
        code.run(known, _result(folder, code))  # for the drivers, which all models share
    return _against_release(f"A new small model, {how}", run, 1, warm=False)


def _tiny_analysis(folder: Path) -> Row:
    spec = spec_file(folder / "tiny.yaml", _pde(step=0.01))
    for code in (this_code(), released_code()):
        code.run(spec, _result(folder, code))
    return _against_release(
        "`analyze` of a tiny run", lambda code: code.analyze(_result(folder, code)), 0.5
    )


def _first_result(folder: Path) -> Iterator[Row]:
    import pde  # noqa: F401

    spec, result = spec_file(folder / "tiny.yaml", _pde()), folder / "first.h5"
    times, _ = costs(
        {
            "now": partial(this_code().run, spec, result, cold=True),
            RELEASE: partial(released_code().run, spec, result, cold=True),
            "py-pde": partial(this_code().python, "-c", _PY_PDE),
        }
    )
    work = "The first run ever, by default, with an empty cache"
    yield compared(work, {key: times[key] for key in ("now", RELEASE)}, "times the release's time")
    yield compared(
        "The same", {key: times[key] for key in ("now", "py-pde")}, "times py-pde's first result"
    )


def _main_job(folder: Path) -> Iterator[Row]:
    code, spec, result = this_code(), ROOT / "configs/savill_1d_pde.yaml", folder / "main.h5"
    short = ("--set", "time.end=10", "--set", "start.spin_up=10", "--set", "record=null")
    code.run(spec, result, *short)
    times, peaks = costs(
        {
            "run": partial(code.run, spec, result, *size((), short)),
            "analyze": partial(code.analyze, result),
            "without figures": partial(code.analyze, result, "--no-figures"),
        }
    )
    work, unit = "`analyze` of the main job, `savill_1d_pde`", "times its `run`"
    yield compared(work, {key: times[key] for key in ("analyze", "run")}, unit, at_most=0.5)
    yield compared(
        "The same, `--no-figures`", {key: times[key] for key in ("without figures", "run")}, unit
    )
    yield Row(
        "The peak memory of its `run`",
        figure(lambda peak: peak / 1e6, peaks["run"]),
        "MB",
        at_most=400,
    )


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for kind in _TINY:
            yield from attempt(_cached_run, kind, folder)
        yield from attempt(_new_model, "by default", {}, folder)
        yield from attempt(_new_model, "with a given step", {"step": 0.01}, folder)
        yield from attempt(_first_result, folder)
        yield from attempt(_tiny_analysis, folder)
        yield from attempt(_main_job, folder)
