"""What runs and sweeps have in common: their checks and their warnings."""

import re
from collections.abc import Iterator

from spatialeco.analysis.summary import Summary
from spatialeco.report.findings.facts import Finding
from spatialeco.report.findings.phrases import counted, estimate, listed, plain
from spatialeco.report.findings.topics import credited
from spatialeco.spec.points import is_number, point_text

CHECKS = "Checks"
KINDS = {
    "pde": "Differential equations",
    "cml": "Densities in generations",
    "ibm": "Individuals",
    "automaton": "A stochastic lattice",
}


def _miss(check: Summary) -> str:
    where = f" at {point_text(check['where'])}" if check["where"] else ""
    quantity, measured = credited(check["quantity"]) + where, check["measured"]
    if check["problem"]:
        return f"{quantity} has no value: {check['problem']}."
    if is_number(measured):
        measured = estimate(measured, check["standard_error"], 6)
    return f"{quantity} is {plain(measured, 6)}; expected {check['expected']}."


def checks(summary: Summary, complete: bool) -> Iterator[Finding]:
    """The verdict on `expect`, with each check that missed."""
    count = len(summary["checks"])
    if missed := [check for check in summary["checks"] if not check["passed"]]:
        first, *others = map(_miss, missed)
        verdict = f"MISSED {len(missed)} of {counted(count, 'check')}: {first}"
        yield Finding(CHECKS, (verdict, *others), essential=3)
    elif count:
        verdict = "The one check passed" if count == 1 else f"All {count} checks passed"
        unfinished = "" if complete else " so far, but an unfinished result does not count"
        yield Finding(CHECKS, (f"{verdict}{unfinished}.",))


def warnings(summary: Summary) -> tuple[str, ...]:
    """Each cause once, with all that it concerns. Doubts about averages come last."""
    causes: dict[str, list[str]] = {}
    for text in summary["warnings"]:
        path = re.match(r"([^\s:]+\.[^\s:]+): ", text)
        causes.setdefault(text[path.end() :] if path else text, []).extend(
            path.groups() if path else ()
        )
    texts = [f"{listed(paths)}: {cause}" if paths else cause for cause, paths in causes.items()]
    return tuple(sorted(texts, key=lambda text: text.startswith("means.")))
