"""The data behind each fitted number: decline, decay, a front, and vacancy ages."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from spatialeco.analysis.study import SERIES_POINTS, Study
from spatialeco.report.fields import MOST_PANELS, time_label
from spatialeco.report.style import PREDICTION, Plot, panels, text


def _fitted_line(axes: Any, x: Any, y: Any, span: Any, slope: float, label: str | None) -> None:
    """A line of this slope through the middle of the points in `span`."""
    used = (x >= span[0]) & (x <= span[1])
    ends = np.array(span)
    axes.plot(ends, y[used].mean() + slope * (ends - x[used].mean()), label=label, **PREDICTION)


def _log_densities(study: Study, fits: dict[str, Any], power: bool) -> Any:
    figure, ((axes,),) = panels(width=4.5, height=3)
    track = study.track("means")
    assert track
    time = track.thinned("time", SERIES_POINTS)
    for label, fit in list(fits.items())[:MOST_PANELS]:
        density = track.thinned(label, SERIES_POINTS)
        shown = (density > 0) & ((time > 0) | (not power))
        t, density = time[shown], density[shown]
        slope = -fit.exponent if power else fit.growth_rate
        axes.plot(t, density, label=f"{text(label)}, slope {slope:.3g}")
        used, ends = (t >= fit.fitted[0]) & (t <= fit.fitted[1]), np.array(fit.fitted)
        scale: Any = np.log if power else np.asarray
        level = np.mean(np.log(density[used]) - slope * scale(t[used]))
        axes.plot(ends, np.exp(level + slope * scale(ends)), **PREDICTION)
    axes.set(xlabel=time_label(study.simulation), ylabel="share of sites", yscale="log")
    axes.set_xscale("log" if power else "linear")
    axes.legend()
    return figure


def _front(study: Study, front: Any) -> Any:
    figure, ((axes,),) = panels(width=4.5, height=3)
    axes.plot(front.time, front.position, label="simulation")
    label = f"speed {front.speed:.3g}"
    _fitted_line(axes, front.time, front.position, front.fitted, front.speed, label)
    axes.set(xlabel=time_label(study.simulation), ylabel="position of the front")
    axes.legend()
    return figure


def _vacancies(study: Study, found: Any) -> Any:
    rivals = study.spec.hierarchy()  # type: ignore[attr-defined]
    figure, ((axes,),) = panels(width=4.5, height=3)
    older = found.share[::-1].cumsum()[::-1] / found.share.sum()
    age = rivals.age_edges()[:-1][older > 1e-4]
    rate = rivals.superior.death * found.superior_density / (1 - found.superior_density)
    axes.plot(age, older[: len(age)], label="simulation")
    axes.plot(age, np.exp(-rate * age), label="exponential, as the criterion assumes", **PREDICTION)
    axes.set(xlabel=f"time since {text(rivals.superior.name)} held the site", yscale="log")
    axes.set(ylabel="share of vacancies that are older", ylim=(1e-4, 1.3))
    axes.legend()
    return figure


def fit_figures(study: Study) -> Iterator[Plot]:
    found = dict(study.measured.get("lattice") or {})
    for key, words in (("decline", "an exponential"), ("decay", "a power of time")):
        if fits := {label: fit for label, fit in (found.get(key) or {}).items() if fit.fitted}:
            caption = f"Densities, with {words} (dashed) fitted to each."
            yield Plot(f"lattice_{key}", caption, _log_densities(study, fits, key == "decay"))
    if study.spec.model.kind != "pde" and (front := study.measured.get("front")):
        yield Plot("front", "The position of the front.", _front(study, front))
    if (rivals := found.get("coexistence")) and rivals.superior_density and rivals.share.any():
        caption = "The ages of vacancies. Old ones are refuges for the inferior species."
        yield Plot("vacancy_ages", caption, _vacancies(study, rivals))
