"""A predicted wave train: its profile, its place in the family, and its spectrum."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from spatialeco.analysis.study import Study
from spatialeco.report.style import COLOURS, Plot, panel_list, text


def train_figures(study: Study) -> Iterator[Plot]:
    predicted = study.theory.get("wave_train")
    if predicted is None or predicted.family is None or len(predicted.family.speed) < 2:
        return
    figure, axes = panel_list(2 if predicted.profile else 1, height=3.2, width=3.8)
    _family(axes[0], predicted, study.measured.get("train"))
    if predicted.profile:
        for label, density in predicted.profile.items():
            if label != "x":
                axes[1].plot(predicted.profile["x"], density, label=text(label))
        axes[1].set(xlabel="x, over one predicted wavelength", ylabel="density")
        axes[1].legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4)
    yield Plot("train_family", "The family of wave trains, and the one that is selected.", figure)
    if predicted.spectrum:
        yield _spectrum(predicted)


def _family(panel: Any, predicted: Any, measured: Any) -> None:
    family = predicted.family
    marked = [predicted.wavelength, measured and measured.wavelength]
    marked += [family.shortest_wavelength, *(member.wavelength for member in family.eckhaus)]
    longest = 2.5 * max(filter(None, marked))
    count = int((family.wavelength <= longest).nonzero()[0].max()) + 2
    curve = np.array([family.wavelength, family.speed, family.phase_diffusion])[:, :count]
    for member in family.eckhaus:  # so that both kinds of line reach the boundary
        gaps = (curve[0, :-1] - member.wavelength) * (curve[0, 1:] - member.wavelength) <= 0
        for index in np.flatnonzero(gaps & (curve[2, :-1] * curve[2, 1:] < 0))[:1]:
            curve = np.insert(curve, index + 1, [member.wavelength, member.speed, 0], axis=1)
    wavelength, speed, d = curve
    for part, line, label in ((d <= 0, ":", "Eckhaus unstable"), (d >= 0, "-", "Eckhaus stable")):
        if part.any():
            panel.plot(
                wavelength, np.where(part, speed, np.nan), line, color=COLOURS[0], label=label
            )
    points = (
        ("Eckhaus boundary", family.eckhaus, {"marker": "s", "color": COLOURS[0], "markersize": 4}),
        ("predicted", [predicted], {"marker": "o", "color": "black", "fillstyle": "none"}),
        ("simulated", [measured], {"marker": "x", "color": COLOURS[1]}),
    )
    for label, trains, style in points:
        if pairs := [(t.wavelength, abs(t.speed)) for t in trains if t and t.speed is not None]:
            panel.plot(*zip(*pairs, strict=True), linestyle="none", label=label, **style)
    panel.set(xlabel="wavelength", ylabel="speed, whichever the direction")
    panel.set(xlim=(0, min(longest, 1.1 * wavelength.max())), ylim=(0, None))
    panel.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, columnspacing=1)


def _spectrum(predicted: Any) -> Plot:
    figure, (plane, growth) = panel_list(2, height=3.0, width=3.8)
    q, s = predicted.spectrum.wavenumber, predicted.spectrum.eigenvalue
    depth = 3 * predicted.growth_rate or -1.5 * s[q == q.max()].real.max()
    for panel, across, up in (
        (plane, np.tile(s.real, 2), np.concatenate([s.imag, -s.imag])),
        (growth, np.concatenate([q, -q]), np.tile(s.real, 2)),
    ):
        shown = np.tile(s.real, 2) > -depth
        panel.plot(across[shown], up[shown], ".", markersize=3)
    plane.axvline(0, color="0.6", linewidth=0.8)
    growth.axhline(0, color="0.6", linewidth=0.8)
    plane.set(xlabel="growth rate, Re s", ylabel="Im s, in the frame of the train")
    growth.set(xlabel="wavenumber of the perturbation", ylabel="growth rate, Re s")
    plane.locator_params(axis="x", nbins=5)
    verdicts = [
        f"{kind or 'undecided'} in the {frame.replace('_', ' ')}"
        for frame, kind in predicted.instability.items()
    ]
    figure.suptitle("stable" if predicted.stable else "unstable: " + ", ".join(verdicts))
    return Plot("train_spectrum", "The essential spectrum of the predicted train.", figure)
