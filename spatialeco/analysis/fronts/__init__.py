"""Invasion fronts and the wave trains behind them."""

MEASUREMENTS: dict[str, str] = {}
