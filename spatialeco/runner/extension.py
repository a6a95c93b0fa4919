"""Taking a finished run on to a later end."""

from typing import Any

from spatialeco.runner.identity import code_digest
from spatialeco.runner.simulation import Simulation
from spatialeco.spec import InputError, SimulationSpec, Spec
from spatialeco.store.reader import Result
from spatialeco.store.writer import FrameWriter


def _outline(spec: Spec) -> dict[str, Any]:
    ignored = ("description", "source", "expect", "record")
    data = {key: value for key, value in spec.data().items() if key not in ignored}
    return data | {"time": data.get("time", {}) | {"end": None}}


def extended_spec(spec: Spec, earlier: Result) -> SimulationSpec | None:
    """`spec` with the earlier run's recording, if it is that run with a later end."""
    old = earlier.spec
    if not (isinstance(spec, SimulationSpec) and isinstance(old, SimulationSpec)):
        return None
    if not (spec.time and old.time and old.record and _outline(spec) == _outline(old)):
        return None
    if spec.time.end < old.time.end or earlier.attributes.get("code") != code_digest():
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
    extended = spec.with_values({"record": record})
    if any((spec.grids[key] != grid).any() for key, grid in old.grids.items()):
        return None
    rare_end = getattr(getattr(spec.analysis, "invasion", None), "length", None)
    if added and rare_end and rare_end > old.time.end:
        raise InputError("a run cannot be extended if analysis.invasion.length is past its end")
    return extended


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
