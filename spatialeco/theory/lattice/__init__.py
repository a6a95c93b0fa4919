"""Approximations and criteria for stochastic lattices."""

ENTRIES: dict[str, str] = {
    "mean_field": "spatialeco.theory.lattice.approximations:mean_field",
    "pair": "spatialeco.theory.lattice.approximations:pair",
    "patch_model": "spatialeco.theory.lattice.criteria:patch_model",
    "pair_selection": "spatialeco.theory.lattice.selection:pair_selection",
}
