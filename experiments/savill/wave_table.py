"""python -m experiments.savill.wave_table [SPEC...]: the waves and lambdas of several models.

Each spec needs species r and p. By default the columns are those of Savill and Hogeweg's Table 1.
Results that `make reproduce` has left in outputs/ are reused. A sweep gives the average over the
replicates of its first point, and a value in brackets is the spec's `published`.
"""

import statistics
import sys
from pathlib import Path
from typing import Any

import spatialeco
from spatialeco.spec.paths import look_up

_ROOT = Path(__file__).parents[2]
SPECS = (
    "experiments/savill/table1_1d_pde.yaml",
    "configs/savill_2d_pde.yaml",
    "experiments/savill/table1_1d_cml.yaml",
    "configs/savill_2d_cml.yaml",
    "experiments/savill/ibm_predator_prey_table1.yaml",
    "experiments/savill/ibm_host_parasitoid_table1.yaml",
    "experiments/savill/dispersal_probability.yaml",
)
ROWS = (
    *(f"waves.{species}.{key}" for species in "rp" for key in ("mean", "amplitude")),
    "waves.r.wavenumber",
    "exclusion.r2.lambda_kind",
    *(f"exclusion.{later}.{key}" for key in ("lambda", "rate") for later in ("r2", "p2")),
)


def _summary(path: Path) -> dict[str, Any]:
    folder = Path("outputs") / ("" if path.parent.name == "configs" else path.parent.name)
    spec = spatialeco.load(path)
    output = folder / (path.stem if spec.sweep else f"{path.stem}.h5")
    return spatialeco.analyze(
        spatialeco.run(spec, output, resume=True, force=True), spec=path, figures=False
    )


def cell(summary: dict[str, Any], quantity: str) -> str:
    runs = summary.get("runs", [summary])
    try:
        values = [
            look_up(run, quantity) for run in runs if run.get("values") == runs[0].get("values")
        ]
    except LookupError:
        return ""
    ours = values[0] if isinstance(values[0], str) else f"{statistics.fmean(values):.3g}"
    checks = [check for check in summary["checks"] if check["quantity"] == quantity]
    published = checks[0]["published"] if checks else None
    return ours if published is None else f"{ours} ({published:g})"


def main(paths: list[Path]) -> None:
    summaries = [_summary(path) for path in paths]
    print(
        "| | " + " | ".join(path.stem for path in paths) + " |\n" + "|---" * (len(paths) + 1) + "|"
    )
    for row in ROWS:
        print(f"| `{row}` | " + " | ".join(cell(summary, row) for summary in summaries) + " |")


if __name__ == "__main__":
    main([Path(name) for name in sys.argv[1:]] or [_ROOT / name for name in SPECS])
