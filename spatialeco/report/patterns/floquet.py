"""The growth of Fourier modes on the uniform state against their wavenumber."""

from collections.abc import Iterator

from spatialeco.analysis.study import Study
from spatialeco.report.labels import rate_label
from spatialeco.report.patterns.direction import in_line, wavenumber_label
from spatialeco.report.style import COLOURS, Plot, legend_above, panels
from spatialeco.theory.patterns.floquet import Floquet


def floquet_figures(study: Study) -> Iterator[Plot]:
    """Of `theory.floquet`."""
    if (floquet := study.found("theory.floquet", Floquet)) is None:
        return
    figure, ((panel,),) = panels(width=5.5, height=3.2)
    k, rates = floquet.wavenumber, floquet.exponent
    panel.axhline(0, color="0.5", linewidth=0.6)
    panel.plot(k, rates, label="equations")
    for index, band in enumerate(floquet.bands):
        panel.axvspan(*band, color=COLOURS[4], alpha=0.2, lw=0, label=None if index else "unstable")
    # Short modes die or grow so fast that they would flatten the rest.
    usual = abs(rates[: len(rates) // 2]).max()
    top = min(rates.max(), 20 * usual) if floquet.ill_posed else rates.max()
    height = top if top > 0 and not floquet.stable else usual
    low = max(min(rates.min(), 0), -2 * max(height, -rates[0]))
    seen = k[(rates >= low) & (rates <= 1.2 * height)]
    left, right = k[0], min(3 * seen.max(initial=k[0]), k[-1])
    if grid := floquet.grid:
        shown = in_line(grid.wavevectors, floquet.direction, len(grid.wavenumber))
        label = "modes of the grid" if shown.all() else "grid's modes in this direction"
        places = grid.wavenumber[shown], grid.exponent[shown]
        panel.plot(*places, "o", color=COLOURS[1], markersize=2.5, label=label)
        if not shown[grid.exponent.argmax()]:
            place, label = (grid.fastest_wavenumber, grid.growth_rate), "its fastest, in another"
            panel.plot(*place, "D", markersize=4, fillstyle="none", color=COLOURS[1], label=label)
        panel.axvline(grid.largest_wavenumber, color=COLOURS[1], ls=":", label="its largest")
        left = min(left, grid.largest_wavenumber / 3)
        right = max(right, 1.2 * grid.largest_wavenumber)
        height = height if floquet.ill_posed else max(height, grid.growth_rate)
    if height > 0:
        panel.set_ylim(low - 0.1 * height, 1.2 * height)
    what = "Floquet exponent" if floquet.period else "growth rate"
    panel.set(xscale="log", xlim=(left, right))
    panel.set(
        xlabel=wavenumber_label(study, floquet.direction),
        ylabel=rate_label(study.simulation, what, "per unit time"),
    )
    legend_above(panel, 3)
    caption = f"How fast Fourier modes grow on the uniform {floquet.state}."
    yield Plot("floquet", caption + " The model is ill-posed." * floquet.ill_posed, figure)
