"""Invasion fronts and wave trains."""

ENTRIES: dict[str, str] = {
    "equilibria": "spatialeco.theory.equilibria:equilibria",
    "hopf": "spatialeco.theory.waves.hopf:hopf",
    "spreading": "spatialeco.theory.waves.spreading:spreading",
    "lambda_omega": "spatialeco.theory.waves.lambda_omega:lambda_omega",
    "wave_train": "spatialeco.theory.waves.wave_train:wave_train",
}
