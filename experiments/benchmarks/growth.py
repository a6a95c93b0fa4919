"""How the time and the memory of a whole `run` grow with the cells, patches, populations and runs.

Each run has the same steps and five frames. Its process first makes a tiny run of the same model,
and only what is added to that counts, or start-up would hide the growth.
"""

import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from experiments.benchmarks.commands import Cost, costs, spec_file, this_code
from experiments.benchmarks.harness import Row, attempt, by, compared, size
from experiments.benchmarks.networks import Patches
from experiments.benchmarks.pde import predator_prey
from experiments.benchmarks.sweeps import tiny_runs

Written = dict[str, Any]
_LINEAR = 12.5  # ten times, and a quarter more for outgrowing the processor's caches
_AFTER_A_TINY_RUN = """
import pathlib, resource, sys, time, spatialeco
tiny, spec, answer = map(pathlib.Path, sys.argv[1:])
def after_running(spec):
    spatialeco.run(spec, spec.with_suffix(".h5"), threads=1, force=True)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return time.perf_counter(), peak * (1 if sys.platform == "darwin" else 1024)
before, after = after_running(tiny), after_running(spec)
answer.write_text(f"{after[0] - before[0]} {max(after[1] - before[1], 4096)}")
"""


def _to(end: float, spec: Written) -> Written:
    end = size(end, 0.2)
    return spec | {
        "time": {"end": end, "step": 0.01, "method": "euler"},
        "record": {
            "fields": {"every": end / 4},
            "means": {"every": end / 20},
            "probes": False,
            "window": False,
        },
    }


def _added(tiny: Path, spec: Path) -> Cost:
    this_code().python("-c", _AFTER_A_TINY_RUN, tiny, spec, answer := spec.with_suffix(".txt"))
    return Cost(*map(float, answer.read_text().split()))


def _tenfold(work: str, specs: dict[str, tuple[Written, Written]], folder: Path) -> Iterator[Row]:
    """specs: the large run and the small one, each after its tiny one."""
    commands = {}
    for index, (label, pair) in enumerate(specs.items()):
        tiny, spec = (spec_file(folder / f"{index}-{n}.yaml", each) for n, each in enumerate(pair))
        this_code().run(tiny, folder / "compiled.h5")
        commands[label] = partial(_added, tiny, spec)
    times, peaks = costs(commands, 3)
    yield compared(work, times, "times the time", at_most=_LINEAR)
    yield compared("The same", peaks, "times the memory added", at_most=_LINEAR)


def _cells(folder: Path) -> Iterator[Row]:
    tiny = _to(0.2, predator_prey([32, 32]))
    specs = {by([side] * 2): (tiny, _to(20, predator_prey([side] * 2))) for side in (1053, 333)}
    return _tenfold("Ten times the cells", specs, folder)


def _patches(folder: Path) -> Iterator[Row]:
    tiny, counts = _to(0.2, Patches(folder, 50).written), size((100_000, 10_000), (10_000, 1000))
    specs = {f"{n:,} patches": (tiny, _to(20, Patches(folder, n).written)) for n in counts}
    return _tenfold("Ten times the patches and links, with reading them", specs, folder)


def _ring_of_competitors(count: int, side: int, end: float) -> Written:
    """Each competes with itself and the next, so the equations grow as their number."""
    species = {
        f"n{k}": {"growth": f"1 - n{k} - 0.5*n{(k + 1) % count}", "diffusion": 0.5 + k / 100}
        for k in range(count)
    }
    start = {"densities": dict.fromkeys(species, "0.3 + 0.1*random()")}
    return _to(
        end,
        predator_prey([side] * 2) | {"model": {"kind": "pde", "species": species}, "start": start},
    )


def _populations(folder: Path) -> Iterator[Row]:
    specs = {
        f"{n} populations": (_ring_of_competitors(n, 32, 0.2), _ring_of_competitors(n, 333, 20))
        for n in size((40, 4), (10, 1))
    }
    return _tenfold("Ten times the populations, on 333 × 333 cells", specs, folder)


def rows() -> Iterator[Row]:
    cases: tuple[Callable[[Path], Iterator[Row]], ...] = (_cells, _patches, _populations, tiny_runs)
    for case in cases:
        with tempfile.TemporaryDirectory() as folder:
            yield from attempt(case, Path(folder))
