"""Running a spec, be it one run or a sweep."""

from pathlib import Path

from spatialeco.runner.resources import usable_cpus
from spatialeco.runner.run import Reuse, run_one
from spatialeco.runner.watcher import Watcher
from spatialeco.spec import InputError, Spec
from spatialeco.workflow.placement import Placement, Tally


def run_spec(
    spec: Spec,
    path: Path,
    placement: Placement,
    reuse: Reuse,
    watcher: Watcher,
    prune: bool = False,
) -> Tally:
    """Bring the result or the sweep's folder at `path` up to date."""
    if spec.sweep:
        from spatialeco.workflow.sweep.run import run_sweep

        return run_sweep(spec, path, placement, reuse, prune=prune, watcher=watcher)
    if placement.scheduler or placement.shard:
        raise InputError(
            "--scheduler and --shard share out the runs of a sweep, and this spec has none; "
            "--set sweep.replicates=1 makes it a sweep of one run"
        )
    threads = placement.threads or usable_cpus()
    ran = run_one(spec, path, threads=threads, watcher=watcher, **vars(reuse))
    return Tally(ran=int(ran), up_to_date=int(not ran))
