"""python -m experiments.benchmarks [SUITE...]: print the benchmarks as a Markdown table.

A suite is a module here with a function `rows()`, which yields a `Row` for each comparison.
"""

import importlib
import sys

SUITES = (
    "pde",
    "precision",
    "lattice",
    "individuals",
    "automaton",
    "terms",
    "landscapes",
    "waves",
    "steady",
    "sweeps",
    "costs",
)


def main(suites: list[str]) -> None:
    print("| Work | Measured | Target | Met | Median times |\n|---|---|---|---|---|")
    for suite in suites or SUITES:
        for row in importlib.import_module(f"experiments.benchmarks.{suite}").rows():
            bounds = {"≥": row.at_least, "≤": row.at_most}
            target = ", ".join(f"{sign} {x:g}" for sign, x in bounds.items() if x is not None)
            met = ("yes" if row.met else "**no**") if target else ""
            figure = f"{row.figure:,.0f}" if row.figure >= 100 else f"{row.figure:.3g}"
            print(
                f"| {row.work} | {figure} {row.unit} | {target} | {met} | {row.detail} |",
                flush=True,
            )


if __name__ == "__main__":
    main(sys.argv[1:])
