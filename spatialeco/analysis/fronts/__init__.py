"""Invasion fronts, and the wave trains behind them."""

MEASUREMENTS: dict[str, str] = {
    "front": "spatialeco.analysis.fronts.front:measure_front",
    "train": "spatialeco.analysis.fronts.train:measure_train",
}
