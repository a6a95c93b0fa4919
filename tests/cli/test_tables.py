from spatialeco.cli.tables import show_summary


def test_long_lists_are_collapsed_and_predictions_come_last(capsys):
    entries = [{"x": n} for n in range(5)]
    pair = {"quantity": "speed", "measured": 1.9, "predicted": 2.0, "prediction": "theory.c"}
    show_summary(
        {"description": "", "undefined": {}, "checks": [], "comparisons": [pair]}
        | {"cores": {"by_distance": entries}, "theory": {"equilibria": entries}}
    )
    rows = [line.split() for line in capsys.readouterr().out.splitlines() if line]
    assert rows[1] == ["cores.by_distance", "5", "entries", "in", "summary.json"]
    assert ["theory.equilibria.4.x", "4"] in rows
    assert rows[-1] == ["speed", "1.9", "2", "theory.c"]


def test_errors_join_their_estimates_and_one_reason_is_given_once(capsys):
    why = dict.fromkeys(("waves.n.period", "waves.n.wavenumber"), "still")
    show_summary(
        {"description": "", "undefined": why, "checks": [], "comparisons": []}
        | {"means": {"n": {"final": 1, "average": 2, "standard_error": 0.25}}}
        | {"waves": {"n": {"mean": 2, "period": None, "wavenumber": None}}}
    )
    rows = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines() if line]
    assert rows[2:] == [
        "means.n.average 2 ± 0.25",
        "waves.n.mean 2",
        "waves.n.period, wavenumber - still",
    ]


def test_a_speed_has_its_error_in_both_tables(capsys):
    pair = {
        "quantity": "front.speed",
        "measured": 2,
        "error": 0.25,
        "predicted": 3,
        "prediction": "c",
    }
    show_summary(
        {"description": "", "undefined": {}, "checks": [], "comparisons": [pair]}
        | {"front": {"speed": 2, "speed_error": 0.25}}
    )
    rows = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines() if line]
    assert (rows[1], rows[3:]) == ("front.speed 2 ± 0.25", ["front.speed 2 ± 0.25 3 c"])
