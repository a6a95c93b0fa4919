"""The cycle at the first probe: in time, and in the phase plane."""

from collections.abc import Iterator

from spatialeco.analysis.oscillations.cycles import ProbeCycle, late_record
from spatialeco.analysis.study import Study
from spatialeco.report.fields import MOST_PANELS
from spatialeco.report.labels import on_one_axis, quantity_of, time_label
from spatialeco.report.style import COLOURS, Plot, legend_above, panels

_POINTS = 20_000


def cycle_figures(study: Study) -> Iterator[Plot]:
    """At the first probe where the first species has a period."""
    cycles = dict(list(study.each("cycles", list).items())[:MOST_PANELS])
    probes: list[ProbeCycle] = next(iter(cycles.values()), [])
    if not (lively := [(n, cycle.period) for n, cycle in enumerate(probes) if cycle.period]):
        return
    (probe, period), labels, late = lively[0], list(cycles), late_record(study)
    site = (probe,) if study.model.domain.shape else ()
    every = late.read("time", 1) - late.read("time", 0)
    last = late.last(min(round(3 * period / every), _POINTS))
    figure, axes = panels(1, min(len(labels), 2))
    series = {label: study.total(last, label, slice(None), *site) for label in labels}
    spec = study.simulation
    what, names = on_one_axis(spec, labels)
    for label, values in series.items():
        lag = cycles[label][probe].lag
        note = f"period {period:.4g}" if label == labels[0] else lag and f"lag {lag:.3g}"
        axes[0, 0].plot(last.read("time"), values, label=names[label] + f", {note}" * bool(note))
    axes[0, 0].set(xlabel=time_label(spec), ylabel=what)
    legend_above(axes[0, 0], 2)
    if len(labels) > 1:
        plane, whole = axes[0, 1], study.track("probes" if site else "means")
        assert whole
        path = [study.total(whole, label, slice(_POINTS), *site) for label in labels[:2]]
        plane.plot(*path, color="0.7", linewidth=0.7, marker="o", markevery=[0], label="from start")
        plane.plot(series[labels[0]], series[labels[1]], color=COLOURS[0], label="last periods")
        plane.set(xlabel=quantity_of(spec, labels[0]), ylabel=quantity_of(spec, labels[1]))
        legend_above(plane, 2)
    along = zip(reversed(study.model.domain.dimensions()), probes[probe].at, strict=True)
    place = ", ".join(f"{k} {at}" if isinstance(at, str) else f"{k} = {at:.4g}" for k, at in along)
    yield Plot("cycle", f"The cycle{f' at {place}' * bool(place)}.", figure)
