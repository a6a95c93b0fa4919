"""Specs that run, but not as their writer meant; and their sound twins, which get no warning."""

import re
import warnings

import numpy as np
import pytest

import spatialeco
from spatialeco.model import Model
from spatialeco.model.slips import slip_warnings
from spatialeco.runner.plan import checked_on_grid

LINE = {"size": 20, "cells": 40}


def spec(kind, rules, space=LINE, start=1, **model):
    return {
        "model": {"kind": kind, "species": {"n": rules}, **model},
        "space": space,
        "start": {"densities": {"n": start}},
        "time": {"end": 10},
    }


def slips(written):
    loaded = spatialeco.load(written)
    found = slip_warnings(Model(loaded))
    assert set(found) <= set(checked_on_grid(loaded))
    return found


@pytest.mark.parametrize(
    ("test", "warned"),
    [
        *[(text, True) for text in ("t == 5", "mod(t, 1) == 0", "5 != t", "x == 2*t", "winter")],
        *[(text, False) for text in ("floor(t) == 5", "5 <= t < 6", "(t > 5) == 1", "x == 0.25")],
        *[
            (text, False)
            for text in ("max(t, 5) == 5", "t*(t > 5) == 0", "where(t > 1, t, 0) == 0")
        ],
    ],
)
def test_a_test_that_holds_for_an_instant(test, warned):
    rules, define = {"growth": f"1 - n - ({test})"}, {"winter": "sin(t) == -1"}
    found = slips(spec("pde", rules, define=define))
    assert len(found) == warned
    assert all("model.pulses" in text for text in found)


def test_generations_and_pulses_may_test_the_time():
    assert not slips(spec("cml", {"growth": "1 - (t == 5)/2"}))
    pulses = [{"every": 1, "set": {"n": "n + (t == 5)"}}]
    assert not slips(spec("pde", {"growth": "1 - n"}, pulses=pulses))


@pytest.mark.parametrize("scale", [1, 1e-4])
@pytest.mark.parametrize(
    "space",
    [
        {"size": [20], "cells": [200]},
        {"size": [20], "cells": [200], "boundary": {"left": "absorbing"}},
        {"size": [20, 30], "cells": [40, 30], "boundary": {"x": "periodic"}},
        {"size": [40], "cells": [200], "habitat": "abs(x/scale - 20) < 5"},
    ],
)
def test_what_smooth_loses_at_closed_sides(space, scale):
    space = space | {"size": [scale * length for length in space["size"]]}
    rules = {"next": "smooth(n, exp(-distance/scale))"}
    written = spec("cml", rules, space, parameters={"scale": scale})
    (warning,) = slips(written)
    model = Model(spatialeco.load(written))
    kernel = model.kernel(model.equations[0].local.args[1])
    lost = 1 - kernel.applied(np.ones(len(model.grid.sites))).mean()
    lost /= 2 if "left" in space.get("boundary", ()) else 1
    assert int(re.search(r"(\d+)%", warning)[1]) == pytest.approx(100 * lost, abs=0.6)
    assert "'dispersal'" in warning


@pytest.mark.parametrize(
    ("formula", "space"),
    [
        ("smooth(n, exp(-distance))", LINE | {"boundary": "absorbing"}),
        ("smooth(n, exp(-distance))", LINE | {"boundary": "periodic"}),
        ("smooth(n, exp(-distance))", {"size": 500, "cells": 1000}),
        ("smooth(n, exp(-distance))/smooth(1, exp(-distance))", LINE),
        ("convolve(n, exp(-distance))", LINE),
    ],
)
def test_smooth_where_nothing_is_lost_or_the_loss_is_meant(formula, space):
    assert not slips(spec("cml", {"next": formula}, space))


@pytest.mark.parametrize("options", [{}, {"resample": "mean"}])
def test_classes_of_another_legend(tmp_path, options):
    file = tmp_path / "cover.asc"
    file.write_text("ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\n41 42\n41 90\n")

    def found(classes):
        maps = {"cover": {"file": str(file), "classes": classes, **options}}
        return slips(spec("pde", {"growth": "cover - n"}, {"like": "cover"}, maps=maps))

    (warning,) = found({"1": 1, "2..5": 0.5, "other": 0})
    assert "none of its codes occurs" in warning
    assert options or "holds 41, 42, 90" in warning
    assert not found({"1": 1, "40..41": 0.5, "other": 0})


def harvest_warnings(tmp_path, written):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = spatialeco.run(written, tmp_path / "harvest.h5", force=True)
    lowest = spatialeco.read(result)["fields"]["n"].min()
    return lowest, [str(each.message) for each in caught if "nothing is left" in str(each.message)]


@pytest.mark.parametrize(
    ("at_side", "everywhere", "start", "place"),
    [
        (3, 0, 1, "space.boundary.left.n.flux"),
        (0, 1.5, 1, "model.species.n.rate"),
        (0.05, 0, 1, None),  # which the population sustains
        (0, 0.05, 1, None),
        (3, 0, "x - 1", None),  # which is no density
    ],
)
def test_a_constant_harvest_that_overdraws(tmp_path, at_side, everywhere, start, place):
    rules = {"rate": "2*abs(n)/(1 + abs(n)) - n - H", "diffusion": 1}
    space = LINE | {"boundary": {"left": {"n": {"flux": "-h"}}}}
    written = spec("pde", rules, space, start, parameters={"h": at_side, "H": everywhere})
    lowest, found = harvest_warnings(tmp_path, written)
    assert (lowest < 0) == (bool(place) or start != 1)
    assert [text.partition(":")[0] for text in found] == [place] * bool(place)


def test_a_temperature_may_fall_below_zero(tmp_path):
    lowest, found = harvest_warnings(tmp_path, spec("pde", {"rate": "-5 - n"}, None))
    assert lowest < -4
    assert not found
