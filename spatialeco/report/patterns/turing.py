"""The dispersion relation, and the pattern that a run ends in."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from spatialeco.analysis.study import Study
from spatialeco.report.fields import MOST_PANELS
from spatialeco.report.style import COLOURS, PREDICTION, Plot, panels, text


def _dispersion(turing: Any, pattern: Any) -> Any:
    figure, axes = panels(width=4.6, height=3)
    panel = axes[0, 0]
    panel.axhline(0, color="0.6", linewidth=0.6)
    panel.plot(turing.wavenumbers, turing.growth_rates, label="any wavenumber")
    reach = turing.wavenumbers[-1]
    for index, (low, high) in enumerate(turing.bands):
        panel.axvspan(low, min(high, reach), color="0.93", label=None if index else "unstable band")
    if (modes := turing.modes) and len(modes.wavenumbers) <= 150:
        marks = {"marker": "o", "markersize": 3, "linestyle": "none", "color": COLOURS[1]}
        panel.plot(modes.wavenumbers, modes.growth_rates, **marks, label="modes of the domain")
        place = (modes.wavenumber, modes.growth_rate)
        panel.annotate(f"mode {modes.fastest}", place, (5, 5), textcoords="offset points")
    if pattern and pattern.wavenumber:
        panel.axvline(pattern.wavenumber, color=COLOURS[2], linestyle=":", label="simulated")
    panel.set(xlabel="wavenumber k", ylabel="growth rate", xlim=(0, reach))
    panel.margins(y=0.12)
    figure.legend(loc="outside upper center", ncols=2)
    return figure


def _pattern(study: Study, patterns: dict[str, Any]) -> Any:
    spec, track = study.simulation, study.track("fields")
    assert spec.space
    assert track
    line = len(spec.shape) == 1
    figure, axes = panels(1, 1 + line, width=3.8)
    sites = slice(None, None, spec.shape[0] // 5000 + 1)
    for label, pattern in patterns.items():
        if line:
            field = study.total(track, label, -1, sites)
            axes[0, 0].plot(track.axis("x")[sites], field / pattern.mean, label=text(label))
            axes[0, 0].set(xlabel=text(spec.space.label(0)), ylabel="density / its mean")
        shares = np.maximum(pattern.power, 1e-8)
        axes[0, -1].semilogy(
            pattern.wavenumbers, shares, marker=".", label=None if line else text(label)
        )
    turing = study.theory.get("turing")
    if turing and turing.fastest_wavenumber:
        axes[0, -1].axvline(turing.fastest_wavenumber, **PREDICTION, label="fastest growing")
    axes[0, -1].set(xlabel="wavenumber k", ylabel="share of the variance")
    figure.legend(loc="outside upper center", ncols=5)
    return figure


def pattern_figures(study: Study) -> Iterator[Plot]:
    measured = list((study.measured.get("pattern") or {}).items())[:MOST_PANELS]
    patterns = {label: found for label, found in measured if found.wavenumber and found.mean}
    if turing := study.theory.get("turing"):
        figure = _dispersion(turing, next(iter(patterns.values()), None))
        yield Plot("dispersion", "How fast a small ripple on the uniform state grows.", figure)
    if patterns:
        caption = "The pattern in the last frame; shares below 1e-8 are drawn at 1e-8."
        yield Plot("pattern", caption, _pattern(study, patterns))
