"""Rerunning a spec with finer steps or tolerances, and grids, as a sweep whose runs are kept."""

import math
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Self

from spatialeco import formula
from spatialeco.analysis.convergence import VERDICTS, checked, separation, trend
from spatialeco.analysis.summary import Summary
from spatialeco.analysis.sweep.survey import quantities
from spatialeco.runner.watcher import Watcher
from spatialeco.solvers import RunFailure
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
_TOLERANCE_NUDGES = (1e-6, 1e-8)  # a larger one would move a value by as much as its error
_CHAOS = 1e-3  # the separation that shows it
_CONTROLLED: dict[str, object] = {"time.step": None, "time.method": "auto"}
_MOST_HALVINGS = 30
_TIGHTEST = 1e-12  # tolerance
_REFERENCE = 1e-4  # a reference's tolerance, at most, over the error that counts as converged


@dataclass(frozen=True)
class _Setting:
    step: float | None = None
    tolerance: float | None = None  # of the error control, where there is no step
    fineness: int = 1  # cells for each of the spec's, along each axis
    reseeded: int = 0  # which other seed, if any

    def tightened(self, shorter: float, stricter: float) -> Self:
        """With the step, or else the tolerance, divided by a factor."""
        tolerance = self.tolerance and max(
            self.tolerance / stricter, min(self.tolerance, _TIGHTEST)
        )
        return replace(self, step=self.step and self.step / shorter, tolerance=tolerance)

    def nudged(self) -> list[Self]:
        """Twins that differ from this run by its noise alone. The last differs least."""
        parts = _NUDGES if self.step else _TOLERANCE_NUDGES if self.tolerance else ()
        return [
            replace(
                self,
                step=self.step and self.step * (1 - part),
                tolerance=self.tolerance and self.tolerance * (1 + part),
            )
            for part in parts
        ]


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
    if setting.step:
        values["time.step"] = setting.step
    elif setting.tolerance:
        values["time.tolerance"] = setting.tolerance
        values |= _CONTROLLED if spec.step else {}
    if spec.space and not (spec.space.like or spec.network):
        values["space.cells"] = [count * setting.fineness for count in spec.space.cells]
        if spec.record and spec.record.window and spec.record.window.cells:
            values["record.window.cells"] = [n * setting.fineness for n in spec.record.window.cells]
    return values


def _step_for(spec: PdeSpec, step: float | None, fineness: int) -> float | None:
    """One step serves all the grids, so that only the grid's error changes."""
    if step is None:
        return None
    for halvings in range(_MOST_HALVINGS + 1):
        try:  # near the limit of stability, a cell at an absorbing side would turn negative
            forecast(spec.with_values(_values(spec, _Setting(2 * step, fineness=fineness))))
            break
        except InputError as error:
            step /= 2
            at_step = isinstance(error, SpecError) and error.path == ("time", "step")
            if halvings == _MOST_HALVINGS or not at_step:
                cause = f"on a grid {fineness} times as fine: {error}"
                raise InputError(f"{cause}; --only step leaves the grid alone") from None
    return step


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
        ordered = sorted(
            dict.fromkeys(settings), key=lambda s: (-s.fineness, s.step or s.tolerance or 0)
        )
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

    def reference(self, accuracy: float, warnings: list[str]) -> Summary | None:
        """An error-controlled run, against which fixed steps cannot agree for a wrong reason."""
        try:
            default = self.spec.with_values(_CONTROLLED).tolerance
            setting = _Setting(tolerance=max(min(default or 1, _REFERENCE * accuracy), _TIGHTEST))
            return self.summaries([setting])[setting]
        except (InputError, RunFailure) as error:
            warnings.append(
                "the steps could not be checked against a run with error control, so they may "
                f"all pass over something: {error}"
            )
            return None

    def series(
        self, own: _Setting, only: str | None, levels: int, warnings: list[str]
    ) -> dict[str, list[_Setting]]:
        series = {}
        if self.spec.time and only != "grid":
            series["step"] = [own.tightened(2**level, 10**level) for level in range(levels)]
        if self.spec.space and not self.spec.network and only != "step":
            if self.spec.space.like:
                warnings.append(
                    "the grid was not refined, because it comes from a map; to see its effect, "
                    "sweep over space.resolution"
                )
            elif self.spec.model.noise:
                warnings.append(
                    "the grid was not refined, because each grid would have other noise; to see "
                    "its effect, sweep over space.cells with replicates"
                )
            elif self.spec.readings():
                warnings.append("the grid was not refined, because maps or starts come from files")
            else:
                # The error in time stays well below the grid's, which falls as the width squared.
                common = replace(own, step=_step_for(self.spec, own.step, 2 ** (levels - 1)))
                series["grid"] = [
                    replace(common.tightened(1, 10 * 4**level), fineness=2**level)
                    for level in range(levels)
                ]
        if not series:
            why = "its grid is fixed by a file or by noise" if warnings else f"it has no {only}"
            raise InputError(f"{self.spec.document.file}: there is nothing to refine: {why}")
        return series

    def separation(self, first: Summary, second: Summary) -> float:
        with Result(self.folder / first["file"]) as a, Result(self.folder / second["file"]) as b:
            return separation(a, b)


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
    step = spec.step
    own = _Setting(step, spec.tolerance if spec.time and not step else None)
    series, nudged = refiner.series(own, only, levels, warnings), own.nudged()
    noisy = bool(spec.time and "grid" in series and _has_random_start(spec))
    reseeded = [replace(own, reseeded=n) for n in (1, 2) if noisy]
    settings = [own, *nudged, *reseeded, *(each for part in series.values() for each in part)]
    if step:
        work = math.fsum(s.fineness ** len(spec.shape) * step / (s.step or 1) for s in {*settings})
        refiner.watcher.note(f"{len({*settings})} runs, about {work:.0f} times the work of one")
    reference = refiner.reference(tolerance, warnings) if step and "step" in series else None
    runs = refiner.summaries(settings)
    chaotic = bool(nudged) and refiner.separation(runs[own], runs[nudged[-1]]) > _CHAOS
    if chaotic:
        warnings.append(
            "the run is chaotic, or leaves an unstable state by round-off: a change of the "
            f"{'step' if step else 'tolerance'} in its eighth digit gives other densities. "
            "Comparing single runs is then meaningless for values at one time, and averages can "
            "agree only to within their noise"
        )
    if noisy:
        warnings.append(
            "the start is random, so each grid has other noise; a change with the grid counts only "
            "where it is well above that from other seeds"
        )
    measured = {setting: quantities(run) for setting, run in runs.items()}
    controlled, apart = dict[str, object](), 0.0
    if reference and not chaotic:
        controlled = quantities(reference)
        apart = refiner.separation(reference, runs[series["step"][-1]])
    if apart > tolerance:
        warnings.append(
            f"even a step of {series['step'][-1].step:g} ends far from a run with error control "
            f"(by {apart:.2g} times the size of the densities); remove time.step to use that"
        )
    judged: Summary = {}
    for path, value in measured[own].items():
        if path.startswith("run.") or path.endswith("standard_error"):
            continue
        trends = {}
        for name, part in series.items():
            twins = [measured[s] for s in nudged + (reseeded if name == "grid" else [])]
            values = [measured[setting].get(path) for setting in part]
            noise, halved = _moved(path, measured[own], twins), bool(step) or name == "grid"
            trends[name] = trend(values, noise, chaotic, tolerance, halved)
        if is_number(truth := controlled.get(path)):
            trends["step"] = checked(trends["step"], truth, tolerance, apart > tolerance)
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
                    "step": s.step or runs[s].get("run", {}).get("step"),
                    "tolerance": s.tolerance,
                    "cells": spec.space and [count * s.fineness for count in spec.space.cells],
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
