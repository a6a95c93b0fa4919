"""Filling the templates. Everything is escaped unless it is marked as markup."""

import base64
from pathlib import Path

import jinja2
from markupsafe import Markup

from spatialeco.report.wording import worded
from spatialeco.store.folders import new_text_file

_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def data_url(png: bytes) -> str:
    """A picture as a URL that holds it, so that the page needs no other file."""
    return "data:image/png;base64," + base64.b64encode(png).decode()


def breakable(path: str) -> Markup:
    """A dotted path that a narrow screen may break after each dot."""
    return Markup(".<wbr>").join(str(path).split("."))


_TEMPLATES.filters.update(worded=worded, breakable=breakable, data_url=data_url)


def render(template: str, path: Path, **values: object) -> None:
    """Fill a template, and write it to `path`."""
    text = _TEMPLATES.get_template(template).render(values)
    with new_text_file(path, errors="xmlcharrefreplace") as stream:
        stream.write(text)
