"""What an earlier result is worth to a run: keeping it, renewing its theory, or extending it."""

import math

import numpy as np

from spatialeco.runner.identity import code_digest, identity, loose_identity, same_numerics
from spatialeco.runner.simulation import Simulation
from spatialeco.spec import InputError, SimulationSpec, Spec
from spatialeco.store.reader import Result
from spatialeco.store.writer import FrameWriter
from spatialeco.theory import THEORY_VERSION

_AGREEMENT = 1e-6  # relative; a correction of the theory moves what it supplies by more


def theory_is_outdated(result: Result) -> bool:
    """Whether another version of the theory made its predictions, its start or its frame speed."""
    if result.theory_version == THEORY_VERSION:
        return False
    spec = result.spec
    return bool(spec.theory.asked()) or (isinstance(spec, SimulationSpec) and spec.needs_theory)


def mismatch(result: Result, spec: Spec, same_code: bool) -> str | None:
    """None if the result's frames are those that `spec` gives; or else what the result is from.

    With `same_code`, a result of any other source or libraries does not count.
    """
    if not same_numerics(result):
        return "other code, whose numerical methods differ"
    outdated = theory_is_outdated(result)
    key = loose_identity if outdated else identity
    # The stored hash saves resolving the stored spec, but another release may hash otherwise.
    known = result.status == "complete" and result.attributes.get("identity") == key(spec)
    if not known and key(result.spec) != key(spec):
        return "a different spec, seed or map"
    if same_code and result.code != code_digest():
        return "other code or libraries"
    if outdated and isinstance(spec, SimulationSpec) and not _same_setup(result, spec):
        return "a start or a frame speed that theory no longer gives"
    return None


def _same_setup(result: Result, spec: SimulationSpec) -> bool:
    """Whether theory still supplies the frame speed and the start that the result had."""
    if not (spec.needs_theory and spec.simulates):
        return True
    with Simulation(spec, threads=1) as simulation:
        was, now = (
            float(details.get("frame_speed", 0))
            for details in (result.json("details"), simulation.solver.details())
        )
        if not math.isclose(was, now, rel_tol=_AGREEMENT):
            return False
        if spec.start.needs_densities:
            return True
        if spec.start.spin_up or (fields := result.track("fields")) is None:
            return False  # the start was not recorded
        simulation.start()
        return all(
            np.abs(fields.read(name, 0) - start).max() <= _AGREEMENT * np.abs(start).max()
            for name, start in simulation.solver.fields().items()
        )


def superseded(result: Result) -> dict[str, object]:
    """All its predictions by other versions of the theory, and the specs that asked for them."""
    trees = result.trees("superseded")
    if result.theory_version != THEORY_VERSION and (theory := result.trees("theory")):
        theory["spec"] = result.attributes["spec"]
        trees |= {f"{key}-{result.theory_version}": tree for key, tree in theory.items()}
    return trees


def extended_spec(spec: Spec, earlier: Result, same_code: bool) -> SimulationSpec | None:
    """`spec` with the earlier run's recording, if it is that run with the same or a later end."""
    old = earlier.spec
    if not (isinstance(spec, SimulationSpec) and isinstance(old, SimulationSpec)):
        return None
    if not (spec.time and old.time and old.record) or spec.time.end < old.time.end:
        return None
    time = spec.time.model_copy(update={"end": old.time.end})
    if mismatch(earlier, spec.model_copy(update={"time": time, "record": old.record}), same_code):
        return None
    # What the user left out was chosen to suit the old end. It has to stay, for the old frames.
    record, written = old.data()["record"], spec.document.data.get("record") or {}
    for key, value in written.items():
        if isinstance(value, dict):
            new = spec.data()["record"][key]
            if not record[key] or any(new[name] != record[key][name] for name in value):
                return None
        elif value is False and key in ("probes", "window") and record[key]:
            return None
    added = spec.time.end - old.time.end
    if old.record.window and old.record.window.at == "end" and added:
        assert old.record.window.length and old.record.window.every
        length = min(old.record.window.length, added)
        record["window"] |= {"length": length, "every": min(old.record.window.every, length)}
    if added and (old.rare_until or 0) > old.time.end:
        raise InputError("a run cannot be extended if analysis.invasion.length is past its end")
    return spec.with_values({"record": record})


def copy_frames(earlier: Result, simulation: Simulation, writer: FrameWriter) -> None:
    """Every frame that the longer run would have recorded by now."""
    for name, layout in simulation.layouts.items():
        track = earlier.track(name)
        if track is None or track.read("time", 0) != layout.schedule.start:
            continue  # a window at the end of the run moves with it
        keys = list(layout.channels)
        for frames in track.blocks(max(keys, key=layout.frame_bytes)):
            times = track.read("time", frames)
            wanted = layout.schedule.times(frames.start, len(times))
            blocks = [track.read(key, frames) for key in keys]
            for index in range(len(times)):
                # The old end is a frame of the longer run only if it falls on its schedule.
                if abs(times[index] - wanted[index]) <= 1e-9 * layout.schedule.every:
                    writer.tracks[name].append([block[index] for block in blocks])
