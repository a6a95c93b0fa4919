"""python -m experiments.benchmarks [SUITE...]: measure, and print the table in Markdown.

A suite is a module here with a function `rows()`, and runs in a process of its own. A run of all
suites for this processor also puts the table in docs/performance.md.
"""

import argparse
import datetime
import importlib
import os
import platform
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

from experiments.benchmarks.harness import OUTPUTS, ROOT, Row, attempt
from experiments.benchmarks.native import TARGETS, environment_for

# Under the table's headings, in its order.
SECTIONS = {
    "Time to an answer": ("precision", "networks"),
    "Whole commands": ("waiting",),
    "Kernels": ("pde", "lattice", "individuals", "automaton", "terms"),
    "Ten times the size": ("growth",),
    "Recording, memory and sweeps": ("costs", "sweeps", "landscapes"),
    "Theory": ("waves", "steady"),
}
SUITES = [suite for suites in SECTIONS.values() for suite in suites]
PAGE = ROOT / "docs" / "performance.md"
BEGIN, END = "<!-- make bench writes from here -->", "<!-- to here -->"

_HEAD = "| Work | Measured | Target | Rounds | Medians |\n|---|---|---|---|---|"
_LIBRARIES = ("numba", "numpy", "scipy", "diffrax", "jax", "devito", "py-pde", "mesa")


def _said(*command: str) -> str:
    try:
        return subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout.strip()
    except OSError:
        return ""


def _versions() -> Iterator[str]:
    yield f"Python {platform.python_version()}"
    if gcc := _said("gcc", "-dumpfullversion"):
        yield f"gcc {gcc}"
    for name in _LIBRARIES:
        for found in list(metadata.distributions(name=name))[:1]:
            yield f"{name} {found.version}"


def _setting(target: str) -> str:
    """When, where and for what the table was measured."""
    from spatialeco.jit.target import processor
    from spatialeco.runner.resources import usable_cpus

    facts = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", facts.read_text()) if facts.exists() else None
    if target == "native":
        features = processor()[1]
        target = "avx512" if "+avx512f" in features else "avx2" if "+avx2" in features else target
    names = {
        "avx2": "AVX2",
        "avx512": "AVX-512",
        "native": "this processor",
        "generic": "no extensions",
    }
    others = " and ".join(names[key] for key in ("avx2", "avx512") if key != target)
    commit = _said("git", "describe", "--always", "--dirty", "--exclude=*")
    return (
        f"One run on {datetime.date.today()}{f', at {commit}' * bool(commit)}, on {usable_cpus()} "
        f"cores of: {model[1] if model else platform.machine()}. Compiled for {names[target]}; "
        f"**not measured: {others}**.\n{', '.join(_versions())}."
    )


def _measured(suite: str, env: dict[str, str]) -> Iterator[str]:
    command = [sys.executable, "-m", "experiments.benchmarks", "--in-process", suite]
    with subprocess.Popen(
        command, cwd=ROOT, env=env, stdout=subprocess.PIPE, encoding="utf-8"
    ) as child:
        yield from (line.rstrip() for line in child.stdout or () if line.startswith("| "))
    if child.returncode:
        yield str(Row(suite, None, "**failed**", detail=f"status {child.returncode}"))


def _table(options: argparse.Namespace) -> Iterator[str]:
    env = os.environ | environment_for(options.target) | {"PYTHONIOENCODING": "utf-8"}
    env |= {"SPATIALECO_BENCH_SMOKE": "1"} if options.smoke else {}
    yield "A smoke test: its sizes are tiny, and its figures mean nothing.\n" * options.smoke + (
        _setting(options.target)
    )
    began = time.monotonic()
    for title, suites in SECTIONS.items():
        if chosen := [suite for suite in suites if suite in (options.suites or SUITES)]:
            yield f"\n### {title}\n\n{_HEAD}"
        for suite in chosen:
            if time.monotonic() - began > 60 * options.minutes:
                yield str(Row(suite, None, f"not measured within {options.minutes:g} minutes"))
                continue
            yield from _measured(suite, env)
            print(f"{suite} done after {time.monotonic() - began:.0f} s", file=sys.stderr)


def with_table(page: str, table: str) -> str:
    """The page with the table between its markers."""
    before, rest = page.split(BEGIN)
    return f"{before}{BEGIN}\n\n{table}\n\n{END}{rest.split(END)[1]}"


def _suite(name: str) -> Iterator[Row]:
    return importlib.import_module(f"experiments.benchmarks.{name}").rows()


def main() -> int:
    """The status is 1 if a row failed. A missed target is a finding, and no failure."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=" ".join(SUITES))
    parser.add_argument("--target", choices=TARGETS, default="native", help="for numba and gcc")
    parser.add_argument("--minutes", type=float, default=float("inf"), help="then start no suite")
    parser.add_argument("--smoke", action="store_true", help="only see that each suite works")
    parser.add_argument("--in-process", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.in_process:
        for row in attempt(_suite, options.in_process):
            print(row, flush=True)
        return 0
    if unknown := set(options.suites) - set(SUITES):
        parser.error(f"no suite is called {', '.join(sorted(unknown))}; use {', '.join(SUITES)}")
    lines = []
    try:
        for line in _table(options):
            lines.append(line)
            print(line, flush=True)
            OUTPUTS.mkdir(parents=True, exist_ok=True)
            (OUTPUTS / "table.md").write_text("\n".join(lines) + "\n", encoding="utf-8")
    except LookupError as lacking:
        parser.error(str(lacking))
    if not (options.suites or options.smoke or options.target != "native"):
        page = with_table(PAGE.read_text(encoding="utf-8"), "\n".join(lines))
        PAGE.write_text(page, encoding="utf-8")
        if (picture := OUTPUTS / "work_precision.png").exists():
            shutil.copy(picture, PAGE.parent)
        print(f"wrote {PAGE}", file=sys.stderr)
    return int(any("**failed**" in line for line in lines))


if __name__ == "__main__":
    sys.exit(main())
