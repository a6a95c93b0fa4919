"""Rerunning a spec with finer steps and grids. The runs are a sweep, so none is done twice."""

import math
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from spatialeco import formula
from spatialeco.analysis.convergence import VERDICTS, separation, trend
from spatialeco.analysis.summary import Summary
from spatialeco.analysis.sweep.survey import quantities
from spatialeco.runner.watcher import Watcher
from spatialeco.spec import Document, InputError, Spec, SpecError, resolve
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.spec.points import is_number, run_seed, single_run
from spatialeco.spec.values import Expression
from spatialeco.store.reader import Result
from spatialeco.workflow.analyze import write_json, writing_to
from spatialeco.workflow.sweep.analyze import analyze_sweep
from spatialeco.workflow.sweep.run import Placement, run_sweep
from spatialeco.workflow.validate import forecast

# The step is nudged by these parts. After the first, a value that is converging moves by a few
# percent of its error; after the second, two runs part only if differences grow exponentially.
_NUDGES = (1e-2, 1e-8)
_CHAOS = 1e-3  # the separation that shows it
_MOST_HALVINGS = 12


@dataclass(frozen=True)
class _Setting:
    step: float | None
    fineness: int = 1  # cells for each of the spec's, along each axis
    reseeded: int = 0  # which other seed, if any


def _refinable(spec: Spec) -> PdeSpec:
    kind = spec.model.kind
    if isinstance(spec, PdeSpec) and (spec.time or spec.space):
        return spec
    why = {
        "cml": "a lattice map is computed exactly as it is written",
        "ibm": "its error is sampling noise, which sweep.replicates measures",
        "automaton": "its error is sampling noise, which sweep.replicates measures",
    }.get(kind, "it has no 'time' or 'space' of its own")
    raise InputError(f"{spec.document.file}: this {kind} has no step or grid to refine: {why}")


def _values(spec: PdeSpec, setting: _Setting) -> dict[str, object]:
    """What is recorded stays as it is, so that the measurements are comparable."""
    values: dict[str, object] = {
        "seed": run_seed(spec.seed, {}, setting.reseeded) if setting.reseeded else spec.seed
    }
    if spec.time:
        values["time.step"] = setting.step
    if spec.space:
        values["space.cells"] = [count * setting.fineness for count in spec.space.cells]
        if spec.record and spec.record.window and spec.record.window.cells:
            values["record.window.cells"] = [n * setting.fineness for n in spec.record.window.cells]
    return values


def _step_for(spec: PdeSpec, step: float | None, fineness: int) -> float | None:
    """One step serves all the grids, so that only the grid's error changes."""
    if step is None:
        return None
    try:
        finest = spec.with_values(_values(spec, _Setting(None, fineness)))
        safe = forecast(finest).details["step"]
    except InputError as error:
        advice = "--only step leaves the grid alone"
        raise InputError(f"on a grid {fineness} times as fine: {error}; {advice}") from None
    for halvings in range(_MOST_HALVINGS):
        try:  # near the limit of stability, a cell at an absorbing side would turn negative
            forecast(finest.with_values({"time.step": 2 * step / 2**halvings}))
        except SpecError:
            continue
        return step / 2**halvings
    return float(safe)


def _has_random_start(spec: PdeSpec) -> bool:
    densities = [d for d in spec.start.densities.values() if isinstance(d, Expression)]
    return any(formula.calls(spec.model.expand(d)) & formula.RANDOM.keys() for d in densities)


@dataclass
class _Refiner:
    spec: PdeSpec
    folder: Path
    placement: Placement
    watcher: Watcher

    def summaries(self, settings: list[_Setting]) -> dict[_Setting, Summary]:
        # The dearest first, so that the workers finish together.
        ordered = sorted(dict.fromkeys(settings), key=lambda s: (-s.fineness, s.step or 0))
        points = [_values(self.spec, setting) for setting in ordered]
        sweep = {"together": {path: [point[path] for point in points] for path in points[0]}}
        written = self.spec.document
        single = single_run(Document(self.spec.data(), written.file, written.folder))
        spec = resolve(replace(single, data=single.data | {"sweep": sweep}))
        run_sweep(
            spec.with_grids(self.spec.grids), self.folder, self.placement, watcher=self.watcher
        )
        summary = analyze_sweep(
            self.folder, self.folder, figures=False, jobs=self.placement.jobs, watcher=self.watcher
        )
        return dict(zip(ordered, summary["runs"], strict=True))

    def own_step(self, warnings: list[str]) -> float | None:
        """An automatic step may shorten on the way, so only a run can tell it."""
        if self.spec.step or not self.spec.time:
            return self.spec.step
        run = self.summaries([_Setting(None)])[_Setting(None)]["run"]
        if "first_step" in run:
            warnings.append(
                f"the automatic step shrank from {run['first_step']:g} to {run['step']:g} during "
                "the run; the comparison starts from the shorter, so set time.step to that"
            )
        return float(run["step"])

    def series(
        self, step: float | None, only: str | None, levels: int, warnings: list[str]
    ) -> dict[str, list[_Setting]]:
        series = {}
        if step and only != "grid":
            series["step"] = [_Setting(step / 2**level) for level in range(levels)]
        if self.spec.space and only != "step":
            if self.spec.readings():
                warnings.append("the grid was not refined, because maps or starts come from files")
            else:
                common = _step_for(self.spec, step, 2 ** (levels - 1))
                series["grid"] = [_Setting(common, 2**level) for level in range(levels)]
        if not series:
            why = "its grid is fixed by a file" if warnings else f"it has no {only}"
            raise InputError(f"{self.spec.document.file}: there is nothing to refine: {why}")
        return series

    def is_chaotic(self, first: Summary, second: Summary) -> bool:
        with Result(self.folder / first["file"]) as a, Result(self.folder / second["file"]) as b:
            return separation(a, b) > _CHAOS


def _moved(path: str, own: Summary, others: list[Summary]) -> float:
    """The furthest that a quantity moves in runs that should agree with its own."""
    value, moves = own[path], [0.0]
    for other in (each.get(path) for each in others):
        moves.append(
            abs(other - value) if is_number(value) and is_number(other) else float(other != value)
        )
    return max(moves)


def converge(
    source: Spec,
    folder: Path,
    placement: Placement,
    *,
    only: str | None = None,
    levels: int = 3,
    tolerance: float = 0.01,
    watcher: Watcher | None = None,
) -> Summary:
    """For each quantity of the summary, its trend with the step and with the grid."""
    spec, warnings = _refinable(source), list[str]()
    refiner = _Refiner(spec, folder, placement, watcher or Watcher())
    step = refiner.own_step(warnings)
    series = refiner.series(step, only, levels, warnings)
    own = _Setting(step)
    nudged = [_Setting(step * (1 - part)) for part in _NUDGES] if step else []
    noisy = bool(spec.time and "grid" in series and _has_random_start(spec))
    reseeded = [_Setting(step, reseeded=n) for n in (1, 2) if noisy]
    settings = [own, *nudged, *reseeded, *(each for part in series.values() for each in part)]
    if step:
        work = math.fsum(s.fineness ** len(spec.shape) * step / (s.step or 1) for s in {*settings})
        refiner.watcher.note(f"{len({*settings})} runs, about {work:.0f} times the work of one")
    runs = refiner.summaries(settings)
    chaotic = bool(nudged) and refiner.is_chaotic(runs[own], runs[nudged[-1]])
    if chaotic:
        warnings.append(
            "the run is chaotic, or leaves an unstable state by round-off: a change of the step in "
            "its eighth digit gives other densities. Comparing single runs is then meaningless for "
            "values at one time, and averages can agree only to within their noise"
        )
    if noisy:
        warnings.append(
            "the start is random, so each grid has other noise; a change with the grid counts only "
            "where it is well above that from other seeds"
        )
    measured = {setting: quantities(run) for setting, run in runs.items()}
    judged: Summary = {}
    for path, value in measured[own].items():
        if path.startswith("run.") or path.endswith("standard_error"):
            continue
        trends = {}
        for name, part in series.items():
            twins = [measured[s] for s in nudged + (reseeded if name == "grid" else [])]
            values = [measured[setting].get(path) for setting in part]
            trends[name] = trend(values, _moved(path, measured[own], twins), chaotic, tolerance)
        if any(x is not None for each in trends.values() for x in each.values):
            verdict = max((each.verdict for each in trends.values()), key=VERDICTS.index)
            judged[path] = {"value": value, "verdict": verdict}
            judged[path] |= {name: asdict(each) for name, each in trends.items()}
    report = {
        "description": spec.description,
        "tolerance": tolerance,
        "chaotic": chaotic,
        "refined": {
            name: [
                {
                    "step": s.step,
                    "cells": _values(spec, s).get("space.cells"),
                    "file": runs[s]["file"],
                }
                for s in part
            ]
            for name, part in series.items()
        },
        "quantities": judged,
        "warnings": warnings,
    }
    with writing_to(folder):
        write_json(folder / "convergence.json", report)
    return report
