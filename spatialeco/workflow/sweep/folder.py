"""What a sweep's folder holds already: runs that are done, under whatever name, and others."""

import contextlib
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from spatialeco.runner.earlier import mismatch, theory_is_outdated
from spatialeco.runner.identity import code_digest, identity, loose_identity, same_numerics
from spatialeco.spec import InputError
from spatialeco.store.layout import checkpoint_path, partial_path
from spatialeco.store.reader import Result
from spatialeco.workflow.sweep.manifest import PlannedRun, open_run
from spatialeco.workflow.sweep.plan import Template

_RUN_FILE = re.compile(r"([0-9a-f]{20})\.(h5(\.\w+)*|json)")


def other_files(folder: Path, runs: list[PlannedRun]) -> list[Path]:
    """The files in runs/ that belong to none of these runs."""
    current = {run.name for run in runs}
    names = ((path, _RUN_FILE.fullmatch(path.name)) for path in folder.glob("runs/*"))
    return [path for path, name in names if name and name[1] not in current]


def _identity_today(result: Result) -> str:
    stored = str(result.attributes.get("identity"))
    return stored if result.code == code_digest() else identity(result.spec)


def under_earlier_names(
    runs: list[PlannedRun], template: Template, folder: Path
) -> list[PlannedRun]:
    """The runs, each with the name of a file that holds it already, finished or not.

    Another release hashes a spec otherwise, so its files are known by the spec that they store.
    They keep their names, on which a user's scripts and the other shards may rely.
    """
    missing = {run.identity: run for run in runs if not (folder / run.file).exists()}
    seeds = {run.seed for run in missing.values()}
    names: dict[str, str] = {}  # by identity
    outdated: dict[int, dict[str, str]] = {}  # those with outdated theory, by seed and loosely
    for name in sorted({path.name.partition(".")[0] for path in other_files(folder, runs)}):
        with contextlib.suppress(InputError), open_run(folder / f"runs/{name}.h5") as result:
            seed = result.attributes.get("seed")
            if seed not in seeds or not same_numerics(result):
                continue
            if theory_is_outdated(result):
                outdated.setdefault(result.spec.seed, {})[loose_identity(result.spec)] = name
            elif (key := _identity_today(result)) in missing:
                names[key] = name
    for key, run in missing.items():
        if key not in names and run.seed in outdated:
            spec = template.at(run.point, run.seed)
            if name := outdated[run.seed].pop(loose_identity(spec), ""):
                with (
                    contextlib.suppress(InputError),
                    open_run(folder / f"runs/{name}.h5") as result,
                ):
                    if mismatch(result, spec, same_code=False) is None:
                        names[key] = name
    return [replace(run, name=names.get(run.identity, run.name)) for run in runs]


def unfinished(folder: Path, runs: Iterable[PlannedRun]) -> tuple[int, int]:
    """How many of the runs were saved where they stopped, and how many were begun and not."""
    begun = {path.name for path in folder.glob("runs/*.partial")}
    saved = unsaved = 0
    for path in (folder / run.file for run in runs):
        if partial_path(path).name in begun:
            with contextlib.suppress(InputError), open_run(partial_path(path)) as result:
                if result.status == "interrupted" and checkpoint_path(path).exists():
                    saved += 1
                elif result.status != "failed":
                    unsaved += 1
    return saved, unsaved


def is_up_to_date(folder: Path, run: PlannedRun, same_code: bool) -> bool:
    """Whether a run's file is whole, and needs no new theory."""
    with contextlib.suppress(InputError), open_run(folder / run.file) as result:
        if result.status != "complete" or result.path.suffix != ".h5":
            return False
        if not same_numerics(result) or theory_is_outdated(result):
            return False
        if same_code and result.code != code_digest():
            return False
        stored = result.attributes.get("identity")
        return run.identity == stored or run.identity == _identity_today(result)
    return False
