"""The growth of ripples on the uniform state against their wavenumber."""

from collections.abc import Iterator

from spatialeco.analysis.study import Study
from spatialeco.report.style import COLOURS, Plot, panels


def floquet_figures(study: Study) -> Iterator[Plot]:
    if (found := study.theory.get("floquet")) is None:
        return
    figure, axes = panels(width=5.5, height=3.2)
    panel, k, rates = axes[0, 0], found.wavenumber, found.exponent
    panel.axhline(0, color="0.5", linewidth=0.6)
    panel.plot(k, rates, label="equations")
    for index, band in enumerate(found.bands):
        panel.axvspan(*band, color=COLOURS[4], alpha=0.2, lw=0, label=None if index else "unstable")
    # Short ripples die or grow so fast that they would flatten the rest.
    usual = abs(rates[: len(rates) // 2]).max()
    top = min(rates.max(), 20 * usual) if found.ill_posed else rates.max()
    height = top if top > 0 and not found.stable else usual
    low = max(min(rates.min(), 0), -2 * max(height, -rates[0]))
    seen = k[(rates >= low) & (rates <= 1.2 * height)]
    left, right = k[0], min(3 * seen.max(initial=k[0]), k[-1])
    if grid := found.grid:
        style = {"color": COLOURS[1], "linestyle": "", "marker": "o", "markersize": 2.5}
        panel.plot(grid.wavenumber, grid.exponent, **style, label="modes of the grid")
        panel.axvline(grid.largest_wavenumber, color=COLOURS[1], ls=":", label="its largest")
        left = min(left, grid.largest_wavenumber / 3)
        right = max(right, 1.2 * grid.largest_wavenumber)
        height = height if found.ill_posed else max(height, grid.growth_rate)
    if height > 0:
        panel.set_ylim(low - 0.1 * height, 1.2 * height)
    what = "Floquet exponent" if found.period else "growth rate"
    panel.set_xscale("log")
    panel.set(xlim=(left, right), xlabel="wavenumber", ylabel=f"{what} (per unit time)")
    panel.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, columnspacing=1)
    caption = f"How fast ripples grow on the uniform {found.state}."
    yield Plot("floquet", caption + " The model is ill-posed." * found.ill_posed, figure)
