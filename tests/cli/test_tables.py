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
