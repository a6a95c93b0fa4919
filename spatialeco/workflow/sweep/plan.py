"""From a sweep's spec to the spec, seed and identity of each of its runs."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from spatialeco.runner.identity import code_digest, identity
from spatialeco.runner.watcher import Watcher
from spatialeco.spec import Document, InputError, Mistake, SimulationSpec, Spec, SpecError
from spatialeco.spec.points import Point, at_point, picks, point_text, run_seed, single_run
from spatialeco.store.grids import Held, held_by
from spatialeco.workflow.loading import with_maps
from spatialeco.workflow.sweep.manifest import PlannedRun


@dataclass(frozen=True)
class Template:
    """All that a worker needs, beside the values, to make the spec of any point."""

    single: Document
    grids: Held
    code: str  # of the command, which each worker must share

    @classmethod
    def of(cls, spec: Spec) -> "Template":
        """The template of a sweep's spec."""
        return cls(single_run(spec.document), held_by(spec), code_digest())

    def at(self, point: Point, seed: int | None = None) -> Spec:
        """The maps that were read stay, unless the point names other files or another grid."""
        document = at_point(self.single, point)
        if seed is not None:
            document = replace(document, data=document.data | {"seed": seed})
        return with_maps(document, self.grids)


@contextmanager
def located_at(spec: Spec, point: Point) -> Iterator[None]:
    """An error says which point it is at. One in a varied value gets the line of its list."""
    assert spec.sweep
    at = f" (at the sweep's point {point_text(point)})" if point else ""
    try:
        with spec.located():
            yield
    except SpecError as error:
        place = ".".join(map(str, error.path)) + "."
        for path in point if error.line is None else ():
            if place.startswith(f"{path}.") or f"{path}.".startswith(place):
                group = "vary" if path in spec.sweep.vary else "together"
                raise spec.document.error(("sweep", group, path), error.cause + at) from None
        raise SpecError(error.file, error.line, error.path, error.cause + at) from None
    except InputError as error:
        raise InputError(f"{error}{at}") from None


def check_across_runs(spec: Spec) -> list[str]:
    """Refuse a crossing or a `where` that does not fit the sweep. Returns warnings."""
    sweep, warnings = spec.sweep, []
    assert sweep
    crossings = spec.analysis.crossings or {}
    with spec.located():
        if risk := spec.analysis.risk:
            risk.check(spec.model.densities if isinstance(spec, SimulationSpec) else ())
        for name, crossing in crossings.items():
            try:
                crossing.path(sweep)
            except Mistake as slip:
                raise Mistake(("analysis", "crossings", name, *slip.path), slip.cause) from None
        for path, expectations in spec.expect.items():
            top, name, *_ = (*path.split("."), "")
            if top == "crossings" and name not in crossings:
                raise Mistake(("expect", path), f"analysis.crossings has no '{name}'")
            for index, where in enumerate(expectation.where for expectation in expectations):
                sweep.check_varied(where or {}, ("expect", path, index))
                if where and not any(picks(where, point) for point in sweep.points()):
                    warnings.append(f"expect.{path}: no point has {point_text(where)}")
    return warnings


def plan_runs(spec: Spec, template: Template, watcher: Watcher) -> list[PlannedRun]:
    """Resolve every point. Replicates count from 0."""
    sweep, runs = spec.sweep, []
    assert sweep
    for count, point in enumerate(sweep.points()):
        watcher.progress(count, sweep.point_count)
        with located_at(spec, point):
            resolved = template.at(point)
        for replicate in range(sweep.replicates):
            seed = resolved.seed if "seed" in point else run_seed(spec.seed, point, replicate)
            name = identity(resolved.model_copy(update={"seed": seed}))
            runs.append(PlannedRun(point, replicate, seed, identity=name, name=name))
    return runs
