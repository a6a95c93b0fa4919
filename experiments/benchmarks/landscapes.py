"""A large landscape from GeoTIFFs against a plain grid with the same maps, in time and memory."""

import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import rasterio

import spatialeco
from experiments.benchmarks.commands import costs, this_code
from experiments.benchmarks.harness import Row, attempt, figure, listed, race, size
from spatialeco.solvers.pde.solver import PdeSolver
from spatialeco.spec.yaml_io import write_yaml

SIDE = size(4000, 400)
CELL, STEP, SEA = 0.03, 0.05, 255  # km, years, and the code for no data
GROWTH = {"21": -0.2, "41": 1.0, "42": 0.6, "81": 0.1}


def _write_tiff(path: Path, values: np.ndarray, nodata: float | None = None) -> None:
    transform = rasterio.Affine(1000 * CELL, 0, 440_000, 0, -1000 * CELL, 5_060_000)
    options = {"crs": "EPSG:32632", "transform": transform, "dtype": values.dtype, "tiled": True}
    with rasterio.open(
        path, "w", "GTiff", *values.shape, 1, nodata=nodata, compress="lzw", **options
    ) as file:
        file.write(values, 1)


def _specs(folder: Path, side: int) -> dict[str, Path]:
    """An island with lakes as GeoTIFFs, and the same maps with no sea as arrays."""
    y, x = np.ogrid[-1 : 1 : side * 1j, -1 : 1 : side * 1j]
    relief = np.sin(23 * x + 4 * y) * np.cos(17 * y - 3 * x)
    kinds = np.digitize(relief, [-0.4, 0, 0.4])
    cover, ease = np.uint8(list(GROWTH))[kinds], np.float32(1.5 + relief)
    land = (x**2 + y**2 + 0.1 * relief < 1) & (relief > -0.9)
    _write_tiff(folder / "cover.tif", np.where(land, cover, np.uint8(SEA)), SEA)
    _write_tiff(folder / "ease.tif", ease)
    np.save(folder / "growth.npy", np.array(list(GROWTH.values()))[kinds])
    np.save(folder / "ease.npy", ease)
    forms: dict[str, tuple[Any, Any]] = {
        "landscape": (
            {"r": {"file": "cover.tif", "classes": GROWTH}, "ease": "ease.tif"},
            {"like": "r", "unit": "km"},
        ),
        "plain": (
            {"r": "growth.npy", "ease": "ease.npy"},
            {"size": [side * CELL] * 2, "cells": [side] * 2},
        ),
    }
    for name, (maps, space) in forms.items():
        species = {"n": {"growth": "r - n", "diffusion": "0.001*ease"}}
        spec = {
            "model": {"kind": "pde", "maps": maps, "species": species},
            "space": space,
            "start": {"densities": {"n": "0.2*ease"}},
            "time": {"end": 20 * STEP, "step": STEP},
            "record": {"fields": False},
        }
        (folder / f"{name}.yaml").write_text(write_yaml(spec))
    return {name: folder / f"{name}.yaml" for name in forms}


def _steps(specs: dict[str, Path]) -> Row:
    solvers = {k: PdeSolver(spatialeco.load(v, {"time.end": 1e4})) for k, v in specs.items()}
    for solver in solvers.values():
        solver.start()
        solver.advance(STEP)
    # One step of two stages reaches two cells from the shore.
    inland = land = solvers["landscape"].model.grid.habitat
    for axis in (0, 1, 0, 1):
        inland = inland & np.roll(inland, 1, axis) & np.roll(inland, -1, axis)
    masked, plain = (solver.fields()["n"] for solver in solvers.values())
    np.testing.assert_allclose(masked[inland], plain[inland], 1e-10)
    assert not masked[~land].any()

    def stepping(solver: PdeSolver) -> Callable[[], float]:
        def contender() -> float:
            solver.advance(solver.time + 4 * STEP)
            return 4 * SIDE**2

        return contender

    timings = race({name: stepping(solver) for name, solver in solvers.items()}, 11)
    return Row(
        f"A masked landscape of {SIDE:,}² cells",
        timings["landscape"] / timings["plain"],
        "times the cost of a plain grid with its maps",
        at_most=1.5,
        detail=f"a cell and step: {listed(timings)}",
    )


def _memory(specs: dict[int, Path]) -> Iterator[Row]:
    """Of whole runs of 20 steps, with reading."""
    runs = {
        side: partial(this_code().run, spec, spec.with_suffix(".h5"))
        for side, spec in specs.items()
    }
    runs.pop(64)()  # compiles
    _, peaks = costs({f"{side:,}² cells": run for side, run in runs.items()}, 2)
    added = np.diff(np.square(list(runs))).tolist()
    growth = figure(lambda a, b, c: (c - b) / added[1] / ((b - a) / added[0]), *peaks.values())
    work = f"Its peak memory, for each cell added up to {SIDE:,}²"
    yield Row(work, growth, f"times that up to {SIDE // 2:,}²", at_most=1.2, detail=listed(peaks))


def rows() -> Iterator[Row]:
    """The cost of a step, and the memory of whole runs."""
    with tempfile.TemporaryDirectory() as name:
        specs = {}
        for side in (64, SIDE // 4, SIDE // 2, SIDE):
            (folder := Path(name, str(side))).mkdir()
            specs[side] = _specs(folder, side)
        yield from attempt(_steps, specs[SIDE])
        yield from attempt(_memory, {side: each["landscape"] for side, each in specs.items()})
