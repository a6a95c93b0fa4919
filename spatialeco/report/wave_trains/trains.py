"""A predicted wave train: its profile, its place in the family, and its spectrum."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from spatialeco.analysis.study import Study
from spatialeco.analysis.wave_trains.train import MeasuredTrain
from spatialeco.report.labels import length_label, on_one_axis, speed_label
from spatialeco.report.style import COLOURS, Plot, legend_above, panel_list
from spatialeco.theory.wave_trains.selection import EssentialSpectrum, FamilyCurve, WaveTrain


def train_figures(study: Study) -> Iterator[Plot]:
    """Of `theory.wave_train`."""
    predicted = study.found("theory.wave_train", WaveTrain)
    if predicted is None or predicted.family is None or len(predicted.family.speed) < 2:
        return
    figure, axes = panel_list(2 if predicted.profile else 1, height=3.2, width=3.8)
    _family(axes[0], predicted, predicted.family, study.found("train", MeasuredTrain))
    spec = study.simulation
    axes[0].set_xlabel(length_label(spec, "wavelength"))
    axes[0].set_ylabel(speed_label(spec, "speed, whichever the direction"))
    if predicted.profile:
        what, names = on_one_axis(spec, (label for label in predicted.profile if label != "x"))
        for label, name in names.items():
            axes[1].plot(predicted.profile["x"], predicted.profile[label], label=name)
        axes[1].set(xlabel=length_label(spec, "x, over one predicted wavelength"), ylabel=what)
        legend_above(axes[1], 4)
    yield Plot("train_family", "The family of wave trains, and the one that is selected.", figure)
    if predicted.spectrum:
        yield _spectrum(predicted, predicted.spectrum)


def _family(
    panel: Axes, predicted: WaveTrain, family: FamilyCurve, measured: MeasuredTrain | None
) -> None:
    marked = [predicted.wavelength, measured.wavelength if measured else None]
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
    for label, trains, marker, colour, size in (
        ("Eckhaus boundary", family.eckhaus, "s", COLOURS[0], 4),
        ("predicted", [predicted], "o", "black", 6),
        ("simulated", [measured] if measured else [], "x", COLOURS[1], 6),
    ):
        if pairs := [(t.wavelength, abs(t.speed)) for t in trains if t.speed is not None]:
            face = "none" if marker == "o" else colour
            panel.plot(*np.array(pairs).T, marker, c=colour, mfc=face, ms=size, label=label)
    panel.set(xlim=(0, min(longest, 1.1 * wavelength.max())), ylim=(0, None))
    legend_above(panel, 2)


def _spectrum(predicted: WaveTrain, spectrum: EssentialSpectrum) -> Plot:
    figure, (plane, growth) = panel_list(2, height=3.0, width=3.8)
    q, s = spectrum.wavenumber, spectrum.eigenvalue
    depth = 3 * (predicted.growth_rate or 0) or -1.5 * s[q == q.max()].real.max()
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
        for frame, kind in (predicted.instability or {}).items()
    ]
    figure.suptitle("stable" if predicted.stable else "unstable: " + ", ".join(verdicts))
    return Plot("train_spectrum", "The essential spectrum of the predicted train.", figure)
