"""The cycle at the first probe: in time, and in the phase plane."""

from collections.abc import Iterator

from spatialeco.analysis.oscillations.cycles import late_record
from spatialeco.analysis.study import Study
from spatialeco.report.fields import MOST_PANELS
from spatialeco.report.style import COLOURS, Plot, legend_above, panels, text

_POINTS = 20_000


def cycle_figures(study: Study) -> Iterator[Plot]:
    found = dict(list((study.measured.get("cycles") or {}).items())[:MOST_PANELS])
    if not found or not (late := late_record(study)):
        return
    spec, labels = study.simulation, list(found)
    lively = [n for n, cycle in enumerate(found[labels[0]]) if cycle.period]
    if not lively:
        return
    site, first = (lively[0],) if spec.space else (), found[labels[0]][lively[0]]
    every = late.read("time", 1) - late.read("time", 0)
    last = late.last(min(round(3 * first.period / every), _POINTS))
    figure, axes = panels(1, min(len(labels), 2))
    series = {label: study.total(last, label, slice(None), *site) for label in labels}
    for label, values in series.items():
        lag = found[label][lively[0]].lag
        note = f"period {first.period:.4g}" if label == labels[0] else lag and f"lag {lag:.3g}"
        axes[0, 0].plot(last.read("time"), values, label=text(label) + f", {note}" * bool(note))
    axes[0, 0].set(xlabel="time", ylabel="density")
    legend_above(axes[0, 0], 2)
    if len(labels) > 1:
        plane, whole = axes[0, 1], study.track("probes" if spec.space else "means")
        assert whole
        path = [study.total(whole, label, slice(_POINTS), *site) for label in labels[:2]]
        plane.plot(*path, color="0.7", linewidth=0.7, marker="o", markevery=[0], label="from start")
        plane.plot(series[labels[0]], series[labels[1]], color=COLOURS[0], label="last periods")
        plane.set(xlabel=f"density of {text(labels[0])}", ylabel=f"density of {text(labels[1])}")
        legend_above(plane, 2)
    place = ", ".join(f"{axis} = {at:.4g}" for axis, at in zip(spec.axes, first.at, strict=True))
    yield Plot("cycle", f"The cycle{f' at {place}' * bool(place)}.", figure)
