"""Each kind of fault is mended in shared code, and the search for it can fail."""

import io

import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from spatialeco.report.colours import course_range, run_range
from spatialeco.report.rendering import rendered
from spatialeco.report.style import COLOURS, SETTINGS, Plot, legend_above, panel_list, text
from tests.report.faults import faults_of_layout, faults_of_wording

RAISED = "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"
LONG = text("soil water held in the top thirty centimetres of the ground (mm), at $5 or $6")


@pytest.fixture(autouse=True)
def style():
    with matplotlib.rc_context(SETTINGS):
        yield


def as_it_is(figure):
    FigureCanvasAgg(figure)
    figure.set_dpi(SETTINGS["savefig.dpi"])
    figure.savefig(png := io.BytesIO(), format="png")
    return png.getvalue()


def long_colour_bar():
    figure, (panel,) = panel_list(1, height=1.6)
    figure.colorbar(panel.imshow(np.eye(3)), label=LONG)
    return figure


def long_titles():
    figure, axes = panel_list(2)
    for panel in axes:
        panel.set_title(LONG)
    return figure


def one_endless_word():
    figure, (panel,) = panel_list(1, height=1.6)
    panel.set_ylabel("m" * 60)
    return figure


def long_numbers():
    figure, (panel,) = panel_list(1, width=4.2)
    panel.plot([0.0002, 0.002], [0, 1])
    return figure


def large_numbers():
    figure, (panel,) = panel_list(1)
    panel.plot([0, 3e12], label="n")
    legend_above(panel)
    return figure


@pytest.mark.parametrize(
    ("make", "fault"),
    [
        (long_colour_bar, "clipped"),
        (long_titles, "overlaps"),
        (one_endless_word, "clipped"),
        (long_numbers, "run together"),
        (large_numbers, "overlaps"),
    ],
)
def test_words_are_made_to_fit(make, fault):
    plain, finished = make(), make()
    assert fault in str(faults_of_layout(plain, as_it_is(plain)))
    assert faults_of_layout(finished, rendered(finished).png) == []


def test_a_dashed_line_needs_a_legend_and_a_formula_its_authors():
    figure, (panel,) = panel_list(1)
    panel.plot([0, 1], "--", label="Savill and Hogeweg's eq. 31")
    assert len(faults_of_wording(Plot("a", "From eq. 31.", figure))) == 2
    legend_above(panel)
    assert faults_of_wording(Plot("a", "", figure)) == []


@pytest.mark.parametrize("height", [0, 1e-9, 1e7])
def test_curves_that_coincide_all_show(height):
    figure, (panel,) = panel_list(1)
    for _ in range(3):
        panel.plot(height * np.linspace(0, 1, 50))
    panel.set_ylim(bottom=0)
    pixels = np.asarray(Image.open(io.BytesIO(rendered(figure).png)).convert("RGB"), int)
    for colour in COLOURS[:3]:
        alike = abs(pixels - list(bytes.fromhex(colour[1:]))).max(axis=2) < 12
        assert alike.sum() > 500


@pytest.mark.parametrize("unit", [1e-12, 1, 1e9])
def test_the_start_sets_the_colour_scale_only_if_that_flattens_nothing(unit):
    def scale(first, later):
        limits = run_range(unit * np.array(first), unit * np.array(later))
        return pytest.approx([limits["vmin"] / unit, limits["vmax"] / unit])

    assert scale([100, 100], [1, 3]) == [1, 3]  # however many cells it fills
    assert scale([0, 0], [40, 50]) == [40, 50]
    assert scale([0, 4], [1, 3.5]) == [0, 4]
    assert scale([0, 1], [1, 1.00001]) == [0, 1.00001]  # nothing later is worth the scale


def test_a_start_that_fades_over_several_frames_is_left_off_the_scale():
    time = np.linspace(0, 1, 60)

    def top(peaks):
        return course_range(np.array([0, peak]) for peak in peaks)["vmax"]

    assert 2 < top(2 + 100 * np.exp(-40 * time)) < 3.1
    assert top(1 + 50 * (abs(time - 0.1) < 0.03)) == 51  # an outbreak is no start
    assert top(np.exp(-20 * time)) == 1  # nor is dying out
    assert top([3]) == 3


def test_powers_of_ten_read_as_matplotlib_would_have_them():
    figure, (wide, narrow) = panel_list(2)
    wide.semilogy([1e-12, 1e3])
    narrow.semilogy([2e3, 5e3])
    assert b"FontFile2" in rendered(figure).pdf  # TrueType, whose text can be edited
    for label in wide.get_yticklabels():
        power = label.get_text().removeprefix("10").translate(str.maketrans(RAISED, "-0123456789"))
        assert 10.0 ** int(power) == pytest.approx(label.get_position()[1], rel=1e-9, abs=0)
    assert "3×10³" in {each.get_text() for each in narrow.get_yticklabels(minor=True)}
