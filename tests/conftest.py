import gc
import json
import os
import signal
import subprocess
import sys
import textwrap
from pathlib import Path

import h5py
import pytest
from hypothesis import settings

import spatialeco
from spatialeco.spec import Document, resolve
from spatialeco.spec.yaml_io import write_yaml
from spatialeco.theory.entries import compute
from spatialeco.workflow.workers import Inline

ROOT = Path(__file__).parent.parent

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("quick")


def pytest_configure():
    """Tests send signals, which `make test &` or a CI runner may have had this process ignore."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_UNBLOCK, (signal.SIGINT, signal.SIGTERM))


def pytest_collection_finish():
    """Searching the imported modules for cycles, again and again, takes a twentieth of the time."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(autouse=True, scope="session")
def sound_figures():
    """Every figure that any test saves is searched for whole kinds of fault."""
    from spatialeco.report import figures
    from tests.report.faults import checked_files

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(figures, "_files", checked_files)
        yield


def as_text(spec):
    return textwrap.dedent(spec).lstrip("\n") if isinstance(spec, str) else write_yaml(spec)


@pytest.fixture
def load():
    """A resolved spec from YAML text or a mapping, with values changed by dotted path."""
    return lambda spec, values=None: resolve(Document.parse(as_text(spec)).edited(values or {}))


@pytest.fixture
def run(tmp_path):
    """Run a path, YAML text or mapping, and give the result's path."""
    count = iter(range(10**6))

    def run(spec, values=None, **options):
        stem = tmp_path / f"run{next(count)}"
        if not isinstance(spec, Path):
            stem.with_suffix(".yaml").write_text(as_text(spec), encoding="utf-8")
            spec = stem.with_suffix(".yaml")
        return spatialeco.run(spec, stem.with_suffix(".h5"), set=values, **options)

    return run


@pytest.fixture
def summary(run):
    """As `run`, but give the summary."""
    return lambda *args, **options: spatialeco.analyze(run(*args, **options), figures=False)


@pytest.fixture
def inline(monkeypatch):
    """Where workers are not the point, spare the second that they take to start."""
    monkeypatch.setattr("spatialeco.workflow.sweep.run._workers", lambda *_: Inline())


def read_arrays(path):
    """Every dataset of a result by its path, such as 'fields/u'."""
    found = {}
    with h5py.File(path, "r") as file:
        file.visititems(
            lambda name, item: found.update({name: item[...]} if hasattr(item, "dtype") else {})
        )
    return found


@pytest.fixture
def arrays():
    return read_arrays


class Command:
    """The command line in a subprocess, in a scratch folder."""

    def __init__(self, folder):
        self.folder = folder

    def _call(self, args, env):
        environment = os.environ | {"PYTHONPATH": str(ROOT)} | (env or {})
        command = [sys.executable, "-m", "spatialeco", *map(str, args)]
        return {"args": command, "cwd": self.folder, "env": environment, "encoding": "utf-8"}

    def __call__(self, *args, status=0, env=None, **options):
        done = subprocess.run(**self._call(args, env), capture_output=True, timeout=900, **options)
        assert "Traceback" not in done.stderr, done.stderr
        assert done.returncode == status, done.stderr
        return done

    def start(self, *args, env=None, **options):
        return subprocess.Popen(
            **self._call(args, env), stdout=subprocess.PIPE, stderr=subprocess.PIPE, **options
        )

    def json(self, *args, **options):
        return json.loads(self(*args, "--json", **options).stdout, parse_constant=pytest.fail)

    def write(self, spec, name="model.yaml"):
        (self.folder / name).write_text(as_text(spec), encoding="utf-8")
        return name


@pytest.fixture
def cli(tmp_path):
    return Command(tmp_path)


@pytest.fixture
def pde(load):
    """A spec from its species, its space and its theory entries."""

    def pde(species, space=None, parameters=None, **theory):
        model = {"kind": "pde", "parameters": parameters or {}, "species": species}
        return load({"model": model, "space": space, "theory": theory or {"persistence": {}}})

    return pde


@pytest.fixture
def solve(pde):
    """One theory entry of such a spec."""

    def solve(entry, species, space=None, parameters=None, **options):
        return compute(pde(species, space, parameters, **{entry: options}), entry)

    return solve
