"""index.html: published, reference and measured values of many experiments, with their figures."""

import os
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import quote

from spatialeco.report.figures import saved_captions
from spatialeco.report.pages.render import render

_PLAIN = ("profiles", "means", "probes", "space_time")  # shown only if there is nothing better
_MOST_FIGURES = 4


def write_index(path: Path, summaries: Mapping[Path, Mapping[str, Any]]) -> None:
    """`summaries` is by analysis folder. Experiments are grouped by their top folder."""
    groups = defaultdict(list)
    for folder, summary in summaries.items():
        relative = Path(os.path.relpath(folder, path.parent))
        captions = saved_captions(folder)
        chosen = [name for name in captions if name not in _PLAIN] or list(captions)
        groups[relative.parts[0] if relative.parent.name else "configs"].append(
            {
                "name": "/".join(relative.parts[1:]) or folder.name,
                "link": quote(relative.as_posix()),
                "summary": summary,
                "figures": [(name, captions[name]) for name in chosen[:_MOST_FIGURES]],
            }
        )
    checks = [check for summary in summaries.values() for check in summary["checks"]]
    passed = sum(check["passed"] for check in checks)
    title = "Published, reference and measured values"
    render("index.html", path, title=title, groups=groups, passed=passed, total=len(checks))
