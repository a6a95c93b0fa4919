"""python tests/store/write_fixtures.py: write format_N/ for the spatialeco that is imported.

Run it when FORMAT_VERSION is raised, and again before that format is released. Once it is released,
its files are never written again; a part that is there already is left alone without --replace.
"""

import contextlib
import json
import shutil
import sys
import tempfile
from pathlib import Path
from unittest import mock

import yaml

import spatialeco
from spatialeco.runner import run as running
from spatialeco.runner.simulation import Simulation
from spatialeco.runner.watcher import Interrupted
from spatialeco.store.layout import FORMAT_VERSION
from spatialeco.workflow.sweep import run as sweeping
from spatialeco.workflow.workers import Inline

HERE = Path(__file__).absolute().parent
SPECS = yaml.safe_load((HERE / "fixtures.yaml").read_text())
STOP = 4


@contextlib.contextmanager
def stopped(after_runs=0):
    """Let this many runs finish, and stop the next at time STOP as Ctrl-C would."""
    advance, seen = Simulation.advance, []

    def watched(self, limit):
        seen.extend([self] * (self not in seen))
        advance(self, limit if len(seen) <= after_runs else min(limit, STOP))

    def stopping(_):
        return len(seen) > after_runs and seen[-1].time >= STOP

    with (
        mock.patch.object(Simulation, "advance", watched),
        mock.patch.object(running, "_TICK", 0),
        mock.patch("spatialeco.runner.watcher.Watcher.stopping", stopping),
        mock.patch("spatialeco.workflow.sweep.tasks.Outcome.stopping", stopping),
        mock.patch.object(sweeping, "_workers", lambda *_: Inline()),
        contextlib.suppress(Interrupted),
    ):
        yield


def write_theory(folder):
    """Each result has beside it the theory in its summary, and the files that `analyze` writes."""
    for name, spec in SPECS["theory"].items():
        result = spatialeco.run(spec, folder / f"{name}.h5")
        with tempfile.TemporaryDirectory() as scratch:
            summary = spatialeco.analyze(result, scratch)
            files = sorted(path.name for path in Path(scratch).iterdir())
        kept = {key: summary[key] for key in ("theory", "undefined")} | {"files": files}
        result.with_suffix(".json").write_text(json.dumps(kept) + "\n")


def write_stopped(folder):
    for name, spec in SPECS["stopped"].items():
        spatialeco.run(spec, folder / f"{name}_finished.h5", set={"time.end": STOP}, threads=1)
        with stopped():
            spatialeco.run(spec, folder / f"{name}.h5", threads=1)
    with stopped(after_runs=1):
        spatialeco.run(SPECS["sweep"], folder / "sweep", threads=1)


def write_kinds(folder):
    """A result of each kind, and a sweep, from the specs that are stored in format 1."""
    for path in (HERE / "format_1").glob("*.h5"):
        spatialeco.run(path, folder / path.name)
    sweep = json.loads((HERE / "format_1/sweep/sweep.json").read_text())["spec"]
    spatialeco.run(sweep, folder / "sweep", jobs=1)


if __name__ == "__main__":
    root = HERE / f"format_{FORMAT_VERSION}"
    if "--replace" in sys.argv and FORMAT_VERSION > 1:
        shutil.rmtree(root, ignore_errors=True)
    parts = {root: write_kinds, root / "theory": write_theory, root / "stopped": write_stopped}
    for folder, write in parts.items():
        if not folder.exists():
            with contextlib.chdir(HERE):  # where the map is
                write(folder)
