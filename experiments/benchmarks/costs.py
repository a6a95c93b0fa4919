"""What recording costs, and the memory of whole commands."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import spatialeco
from experiments.benchmarks.commands import costs, spec_file, this_code
from experiments.benchmarks.harness import Row, attempt, by, compared, figure, listed, race, size
from experiments.benchmarks.pde import predator_prey
from spatialeco.solvers import make_solver


def _recording(cells: list[int], end: float, at_most: float, folder: Path) -> Row:
    spec, result = spatialeco.load(predator_prey(cells), {"time.end": end}), folder / "result.h5"
    spatialeco.run(predator_prey(cells), result, set={"time.end": 0.5}, threads=1, force=True)

    def recorded() -> float:
        result.unlink(missing_ok=True)
        return bool(spatialeco.run(spec, result, threads=1))

    def bare() -> float:
        solver: Any = make_solver(spec)
        solver.start()
        steps = round(end / spec.step)
        assert solver.control.driver.advance(0.0, 0, steps, spec.step) == steps
        return 1

    times = race({"run": recorded, "steps alone": bare}, 3)
    share = figure(lambda run, steps: 100 * (1 - steps / run), *times.values())
    work = f"Default recording and checks, {by(cells)}, to t = {end:,g}"
    return Row(work, share, "% of the run", at_most=at_most, detail=listed(times))


def _large_grid(folder: Path) -> Row:
    side, commands = size(4096, 512), {}
    for count in (side, 64):
        spec = predator_prey([count] * 2) | {"time": {"end": 0.2, "step": 0.01, "method": "euler"}}
        path = spec_file(folder / f"{count}.yaml", spec)
        commands[by([count] * 2)] = partial(this_code().run, path, folder / "result.h5")
    commands[by([64, 64])]()
    _, peaks = costs(commands, 2)
    added = figure(lambda large, small: (large - small) / (32 * side**2), *peaks.values())
    work = f"Memory added by {by([side] * 2)}"
    return Row(work, added, "times the state", at_most=2.5, detail=listed(peaks))


def _many_frames(folder: Path) -> Iterator[Row]:
    every, commands = {"every": 0.05}, {}
    for end in (size(10_000, 200), size(100, 2)):
        spec = predator_prey([200]) | {
            "record": {"fields": {"every": 0.1}, "means": every, "probes": every},
            "time": {"end": end, "step": 0.01, "method": "euler"},
        }
        path, result = spec_file(folder / f"{end}.yaml", spec), folder / f"{end}.h5"
        commands[f"run of {10 * end:,} frames"] = partial(this_code().run, path, result)
        commands[f"analyze of {10 * end:,} frames"] = partial(this_code().analyze, result)
    this_code().run(path, result)
    _, peaks = costs(commands, 2)
    for command in ("run", "analyze"):
        pair = {key: peak for key, peak in peaks.items() if key.startswith(command)}
        yield compared(f"`{command}`, 100 times the frames", pair, "times the memory", at_most=1.1)


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        yield from attempt(_recording, [667], size(50_000, 50), 10, folder)
        yield from attempt(_recording, [333, 333], size(400, 1), 5, folder)
        yield from attempt(_large_grid, folder)
        yield from attempt(_many_frames, folder)
