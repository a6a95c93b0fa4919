"""What a whole command costs: start-up, compiling, recording and memory. Each is a new process."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import spatialeco
from experiments.benchmarks.harness import Row, listed, race
from experiments.benchmarks.pde import predator_prey
from spatialeco.solvers import make_solver
from spatialeco.spec.yaml_io import write_yaml
from spatialeco.store.reader import Result

_ROOT = Path(__file__).parents[2]
_BARE = """
import h5py, numba, numpy, pydantic, typer, yaml

@numba.njit(cache=True)
def one(u):
    return u.sum()

one(numpy.ones(3))
"""
_PY_PDE = """
import numpy
from experiments.benchmarks.pde_peers import in_py_pde
in_py_pde(numpy.ones((4, 667)))[0](100)
"""
# A child's own figure would include the memory of the process that forked it.
_MEASURE = """
import resource, subprocess, sys
subprocess.run([sys.executable, *sys.argv[1:]], check=True, capture_output=True)
unit = 1 if sys.platform == "darwin" else 1024
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * unit)
"""


class _Commands:
    def __init__(self, folder: Path) -> None:
        self.folder, self.result = folder, folder / "result.h5"

    def python(self, *args: object, **env: str) -> str:
        command = [sys.executable, *map(str, args)]
        done = subprocess.run(
            command, cwd=_ROOT, env=os.environ | env, capture_output=True, check=True
        )
        return done.stdout.decode()

    def run(self, spec: dict[str, Any] | Path) -> list[object]:
        if isinstance(spec, dict):
            text, spec = write_yaml(spec), self.folder / f"{hash(json.dumps(spec)):x}.yaml"
            spec.write_text(text, encoding="utf-8")
        return ["-m", "spatialeco", "run", spec, "-o", self.result, "--force", "--threads", 1, "-q"]

    def timed(self, *args: object, cold: bool = False) -> Callable[[], float]:
        def call() -> float:
            cache = {"SPATIALECO_CACHE": tempfile.mkdtemp(dir=self.folder)} if cold else {}
            self.python(*args, **cache)
            return 1

        return call

    def peak(self, *args: object) -> float:
        return float(self.python("-c", _MEASURE, *args))


def _starting(commands: _Commands, tiny: dict[str, Any]) -> Iterator[Row]:
    cold = {
        "spatialeco": commands.timed(*commands.run(tiny), cold=True),
        "py-pde": commands.timed("-c", _PY_PDE),
    }
    timings = race(cold, rounds=1)
    figure = timings["spatialeco"] / timings["py-pde"]
    yield Row(
        "A first result, with an empty cache",
        figure,
        "of py-pde's time",
        at_most=0.2,
        detail=listed(timings),
    )

    (bare := commands.folder / "bare.py").write_text(_BARE)
    cached = {"spatialeco": commands.timed(*commands.run(tiny)), "imports": commands.timed(bare)}
    race(cached, rounds=1)
    timings = race(cached, rounds=7)
    figure = timings["spatialeco"] / timings["imports"]
    unit = "times the imports and one cached function"
    yield Row("A cached tiny run", figure, unit, at_most=1.3, detail=listed(timings))


def _recording(commands: _Commands, cells: list[int], end: int) -> Row:
    spec = spatialeco.load(predator_prey(cells), {"time.end": end})

    def recorded() -> float:
        commands.result.unlink(missing_ok=True)
        return bool(spatialeco.run(spec, commands.result, threads=1))

    def bare() -> float:
        solver: Any = make_solver(spec)
        solver.start()
        return solver.driver.advance(0.0, 0, round(end / solver.step), solver.step) > 0

    timings = race({"run": recorded, "steps alone": bare}, rounds=3)
    figure = 100 * (1 - timings["steps alone"] / timings["run"])
    work = f"Default recording and checks, {' × '.join(map(str, cells))} cells"
    return Row(work, figure, "% of the run", at_most=10, detail=listed(timings))


def _memory(commands: _Commands, tiny: dict[str, Any]) -> Iterator[Row]:
    commands.peak(*commands.run(flat := tiny | {"space": predator_prey([64, 64])["space"]}))
    interpreter = commands.peak(*commands.run(flat))
    large = predator_prey([4096, 4096]) | {"time": {"end": 0.2, "step": 0.01, "method": "euler"}}
    state = 4 * 4096**2 * 8
    peak = commands.peak(*commands.run(large))
    detail = f"peak {peak / 1e6:.0f} MB, interpreter {interpreter / 1e6:.0f} MB"
    yield Row(
        "Memory, 4096 × 4096",
        (peak - interpreter) / state,
        "times the state",
        at_most=2.5,
        detail=detail,
    )

    peak = commands.peak(*commands.run(_ROOT / "configs/savill_1d_pde.yaml"))
    with Result(commands.result) as result:
        detail = f"{result.json('times')['stepping_seconds']:.2g} s of stepping and recording"
    yield Row("Memory, savill_1d_pde", peak / 1e6, "MB", at_most=400, detail=detail)

    peaks: dict[str, list[float]] = {"run": [], "analyze": []}
    for end in (100, 10_000):
        every = {"every": 0.05}
        record = {"fields": {"every": 0.1}, "means": every, "probes": every}
        spec = predator_prey([200]) | {
            "record": record,
            "time": {"end": end, "step": 0.01, "method": "euler"},
        }
        peaks["run"].append(commands.peak(*commands.run(spec)))
        peaks["analyze"].append(commands.peak("-m", "spatialeco", "analyze", commands.result))
    for command, (few, many) in peaks.items():
        detail = f"{few / 1e6:.0f} MB, then {many / 1e6:.0f} MB"
        yield Row(
            f"Memory of `{command}`, 100 times the frames",
            many / few,
            "times",
            at_most=1.1,
            detail=detail,
        )


def _scaling(commands: _Commands) -> Row:
    def contender(cells: list[int]) -> Callable[[], float]:
        spec = spatialeco.load(predator_prey(cells), {"time.end": 20, "record.fields.every": 5})

        def run() -> float:
            spatialeco.run(spec, commands.result, threads=1, force=True)
            return cells[0] * cells[1] * 2000

        return run

    timings = race(
        {"333 × 333": contender([333, 333]), "1053 × 1053": contender([1053, 1053])}, rounds=3
    )
    usual, large = timings.values()
    work = "A run on ten times the grid, with 5 frames"
    return Row(
        work,
        large / usual,
        "times the cost a cell",
        at_most=1.25,
        detail=listed(timings),
    )


def rows() -> Iterator[Row]:
    tiny = predator_prey([667]) | {"time": {"end": 1, "step": 0.01, "method": "euler"}}
    with tempfile.TemporaryDirectory() as folder:
        commands = _Commands(Path(folder))
        yield from _starting(commands, tiny)
        yield _recording(commands, [667], 50_000)
        yield _recording(commands, [333, 333], 1000)
        yield _scaling(commands)
        yield from _memory(commands, tiny)
