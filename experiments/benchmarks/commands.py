"""Whole processes, with their times and peak memory: of this code, or of the first release."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from experiments.benchmarks.harness import OUTPUTS, ROOT, Samples, Skipped, in_rounds

RELEASE = "45edcfb"

# A small process in between, since a child's peak starts from that of the one that forked it.
_MEASURE = """
import resource, subprocess, sys, time
began = time.perf_counter()
if status := subprocess.call([sys.executable, *sys.argv[1:]], stdout=subprocess.DEVNULL):
    sys.exit(status)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(time.perf_counter() - began, peak * (1 if sys.platform == "darwin" else 1024))
"""


class Cost(NamedTuple):
    """Of a process, from its start to its exit."""

    seconds: float
    peak: float  # bytes, of the largest process


@dataclass(frozen=True)
class Code:
    """A copy of the source, with a kernel cache of its own."""

    root: Path
    kernels: Path

    def python(self, *arguments: object, cold: bool = False) -> Cost:
        """Run Python, with an empty kernel cache if `cold`."""
        with tempfile.TemporaryDirectory() as empty:
            paths = {"PYTHONPATH": self.root, "SPATIALECO_CACHE": empty if cold else self.kernels}
            env = os.environ | {key: str(path) for key, path in paths.items()}
            command = [sys.executable, "-c", _MEASURE, *map(str, arguments)]
            done = subprocess.run(command, cwd=self.root, env=env, capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(done.stderr[-200:])
        return Cost(*map(float, done.stdout.split()))

    def run(self, spec: Path, result: Path, *options: object, cold: bool = False) -> Cost:
        """`spatialeco run`, on one thread."""
        flags = ("--force", "--threads", 1, "-q", *options)
        return self.python("-m", "spatialeco", "run", spec, "-o", result, *flags, cold=cold)

    def analyze(self, result: Path, *options: object) -> Cost:
        """`spatialeco analyze`."""
        return self.python("-m", "spatialeco", "analyze", result, *options)


def _installed(root: Path, name: str) -> Code:
    """With its bytecode compiled, as pip leaves it."""
    subprocess.run([sys.executable, "-m", "compileall", "-q", root / "spatialeco"], check=True)
    return Code(root, OUTPUTS / f"kernels-{name}")


@cache
def this_code() -> Code:
    """The working tree."""
    return _installed(ROOT, "now")


@cache
def released_code() -> Code:
    """From the repository's history, on the libraries that are installed now."""
    if not (folder := OUTPUTS / RELEASE).exists():
        try:
            command = ["git", "archive", RELEASE, "spatialeco"]
            archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
        except (OSError, subprocess.CalledProcessError):
            raise Skipped(f"this copy has no git history with {RELEASE}") from None
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extraction_filter = getattr(tarfile, "data_filter", None)
            files.extractall(draft := folder.with_suffix(".partial"))
        draft.rename(folder)
    return _installed(folder, RELEASE)


def spec_file(path: Path, spec: Mapping[str, Any]) -> Path:
    """Write a spec. JSON is YAML."""
    path.write_text(json.dumps(spec), encoding="utf-8")
    return path


def costs(
    commands: Mapping[str, Callable[[], Cost]], most: int = 7
) -> tuple[dict[str, Samples], dict[str, Samples]]:
    """The times and the peaks of commands that are run in turn."""
    found = in_rounds(commands, most)
    return (
        {name: Samples(tuple(cost.seconds for cost in each)) for name, each in found.items()},
        {name: Samples(tuple(cost.peak for cost in each), "B") for name, each in found.items()},
    )
