import csv
import importlib.util
import io
import shutil
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

import spatialeco
from spatialeco.analysis.study import Study
from spatialeco.formula import parse
from spatialeco.report.movie import player_frames
from spatialeco.report.pages.index import write_index
from spatialeco.report.pages.mathml import typeset
from spatialeco.report.tables import write_csv
from spatialeco.store.reader import Result

HOSTILE = '<script>window.hit = 1</script><img src="none.png"> $\\undefined{ [bold] {{ 7*7 }}'
PLANE = {
    "description": HOSTILE,
    "source": "</pre></title>" + HOSTILE,
    "model": {
        "kind": "pde",
        "parameters": {"beta": 0.5},
        "species": {
            "_n": {"growth": "beta*(1 - _n)", "types": {"slow": {}, "_β": {"diffusion": 0.1}}}
        },
    },
    "space": {"size": [8, 4], "cells": [16, 8], "labels": ["$\\frac{", HOSTILE[:8]]},
    "start": {"densities": {"_n": "x < 2 and y > 2"}},
    "time": {"end": 4},
    "labels": {"slow": HOSTILE[:60], "beta": HOSTILE[:60]},
    "units": {"_n": "</script>$", "time": "</script><b>"},
    "record": {"fields": {"every": 1}},
    "expect": {"means.slow.final": {"max": 0, "published": HOSTILE}},
}


@pytest.fixture(scope="module")
def analysed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")
    result = spatialeco.run(PLANE, folder / "a #1.h5")
    return result, spatialeco.analyze(result, movie=True)


@pytest.mark.parametrize(
    ("text", "read"),
    [
        ("a - (b + c)", "a−(b+c)"),
        ("(a + b)*c - d*2", "(a+b)c−d·2"),
        ("(-a)^2 + -b*c", "(−a)2+−bc"),
        ("a*-b - -c", "a(−b)−(−c)"),
        ("p*(1 - exp(-lambda*p))", "p(1−exp(−λp))"),
        ("(x < 1)*1e-9", "(x<1)·1×10−9"),
        ("lap(u + Beta_2)", "∇2(u+Β2)"),
    ],
)
def test_typesetting_keeps_the_brackets_that_matter(text, read):
    assert "".join(ElementTree.fromstring(typeset(parse(text))).itertext()) == read


def test_the_report_works_offline_in_a_browser(analysed):
    result, summary = analysed
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs Chromium")
    from playwright.sync_api import sync_playwright

    alone = result.with_name("moved.html")
    shutil.copy(result.with_suffix("") / "report.html", alone)
    write_index(result.with_name("index.html"), {result.with_suffix(""): summary})
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page(offline=True)
        requests, errors = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(alone.as_uri())
        assert page.inner_text("h1") == HOSTILE and page.evaluate("window.hit") is None
        assert "Population(" not in page.inner_text("body")
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        top, bottom = (page.locator("mfrac > *").nth(n).bounding_box() for n in (0, 1))
        assert top["y"] + top["height"] <= bottom["y"]

        first = page.get_attribute("#player img", "src")
        page.fill("#player input", "3")
        assert page.inner_text("#player output") == "t = 3 </script><b>"
        assert page.get_attribute("#player img", "src") != first
        page.click("#player button")
        page.wait_for_function("document.querySelector('#player input').value == 1")
        page.click("#player button")
        assert page.inner_text("#player button") == "Play"
        page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
        for width in (1280, 360):  # a laptop, and a phone
            page.set_viewport_size({"width": width, "height": 700})
            assert page.evaluate("document.documentElement.scrollWidth") == width
            slider, picture, reason, row = (
                page.locator(what).first.bounding_box()
                for what in ("#player input", "#player img", ".reason", "td:has(.reason)")
            )
            assert slider["width"] > 80 and slider["x"] + slider["width"] < width
            assert picture["width"] == pytest.approx(2 * picture["height"], abs=3)
            assert reason["x"] < min(row["x"] + 30, 0.6 * width)  # right beside its null
        assert not errors
        assert [url for url in requests if not url.startswith("data:")] == [alone.as_uri()]

        page.goto(result.with_name("index.html").as_uri())
        assert "0 of 1 checks passed" in page.inner_text("body")
        page.wait_for_function("document.images[0].naturalWidth > 0")
        page.click("h3 a")
        assert page.inner_text("h1") == HOSTILE


def test_the_player_shows_north_at_the_top(analysed):
    with Result(analysed[0]) as result:
        picture = player_frames(Study(result, result.spec)).frames[0][0]
    levels = np.array(Image.open(io.BytesIO(picture)))
    assert levels[:4, :4].all() and not levels[4:].any() and not levels[:, 4:].any()


def test_a_movie_is_mp4_with_the_extra_and_gif_without(analysed, run, monkeypatch):
    from imageio_ffmpeg import count_frames_and_secs

    assert count_frames_and_secs(analysed[0].with_suffix("") / "movie.mp4")[0] == 5
    find = importlib.util.find_spec
    monkeypatch.setattr(
        importlib.util, "find_spec", lambda n, *a: None if "ffmpeg" in n else find(n, *a)
    )
    line = run(PLANE, {"space": {"size": [8], "cells": [16]}, "start.densities._n": "x < 2"})
    spatialeco.analyze(line, figures=False, movie=True)
    with Image.open(line.with_suffix("") / "movie.gif") as movie:
        assert movie.n_frames == 5


def test_figures_of_an_earlier_result_do_not_linger(analysed, run, tmp_path):
    shutil.copytree(analysed[0].with_suffix(""), tmp_path / "out")
    (tmp_path / "out/mine.png").touch()
    spatialeco.analyze(run(PLANE, {"space": None, "start.densities._n": 0.1}), tmp_path / "out")
    assert {path.stem for path in tmp_path.glob("out/*.png")} == {"means", "proportions", "mine"}


def test_text_in_a_csv_file_is_no_spreadsheet_formula(tmp_path):
    write_csv(tmp_path / "t.csv", ["=name", "b"], [["=1+1", -2.5], ["@x,\n", "-u"]])
    with (tmp_path / "t.csv").open(newline="") as stream:
        assert list(csv.reader(stream)) == [["'=name", "b"], ["'=1+1", "-2.5"], ["'@x,\n", "'-u"]]
