"""Filling the templates. Everything is escaped unless it is marked as markup."""

import base64
from pathlib import Path
from typing import Any

import jinja2

from spatialeco.report.wording import worded

_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters["worded"] = worded


def data_url(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()


def render(template: str, path: Path, **values: Any) -> None:
    text = _TEMPLATES.get_template(template).render(values)
    path.write_text(text, encoding="utf-8", errors="xmlcharrefreplace")
