"""What a sweep's folder holds already: runs that are done, under whatever name, and others."""

import contextlib
import re
from dataclasses import replace
from pathlib import Path

from spatialeco.runner.earlier import theory_is_outdated
from spatialeco.runner.identity import NUMERICS_VERSION, code_digest, identity, loose_identity
from spatialeco.spec import InputError
from spatialeco.store.reader import Result
from spatialeco.workflow.sweep.manifest import PlannedRun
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
    seeds = {run.seed for run in runs if not (folder / run.file).exists()}
    names: dict[str, str] = {}  # by identity, and by loose identity if the theory is outdated
    outdated = set()  # the seeds of those
    for name in sorted({path.name.partition(".")[0] for path in other_files(folder, runs)}):
        with contextlib.suppress(InputError), Result(folder / "runs" / f"{name}.h5") as result:
            if result.attributes.get("seed") not in seeds:
                continue
            if result.numerics_version == NUMERICS_VERSION:
                names[_identity_today(result)] = name
                if theory_is_outdated(result):
                    names[loose_identity(result.spec)] = name
                    outdated.add(result.spec.seed)
    taken = {run.identity: names.get(run.identity) for run in runs}
    used = set(taken.values())
    for run in runs:
        if run.seed in outdated and not taken[run.identity]:
            loose = names.get(loose_identity(template.at(run.point, run.seed)))
            if loose not in used:
                taken[run.identity] = loose
                used.add(loose)
    return [
        run if (folder / run.file).exists() else replace(run, name=taken[run.identity] or run.name)
        for run in runs
    ]


def is_up_to_date(folder: Path, run: PlannedRun, same_code: bool) -> bool:
    """Whether a run's file is whole, and needs no new theory."""
    with contextlib.suppress(InputError), Result(folder / run.file) as result:
        if result.status != "complete" or result.path.suffix != ".h5":
            return False
        if result.numerics_version != NUMERICS_VERSION or theory_is_outdated(result):
            return False
        if same_code and result.code != code_digest():
            return False
        stored = result.attributes.get("identity")
        return run.identity == stored or run.identity == _identity_today(result)
    return False
