"""The specs, commands and Python in the docs work as printed."""

import re
import shlex

import pytest

import spatialeco
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def blocks(page):
    """(language, file name or '', text) of each fenced block."""
    return re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


SPECS = [
    pytest.param(page, text, id=f"{page.stem}-{index}")
    for page in PAGES
    for index, (language, name, text) in enumerate(blocks(page))
    if language == "yaml" and not name and re.search("^model:", text, re.M)
]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("page", "text"), SPECS)
def test_a_spec_runs_and_meets_its_expectations(page, text, tmp_path):
    for language, name, table in blocks(page):
        if language == "csv":
            (tmp_path / name).write_text(table, encoding="utf-8")
    (tmp_path / "spec.yaml").write_text(text, encoding="utf-8")
    result = spatialeco.run(tmp_path / "spec.yaml", tmp_path / "result", jobs=1)
    summary = spatialeco.analyze(result, figures=False, jobs=1)
    assert summary.get("sweep", summary.get("run"))["status"] == "complete"
    assert [check for check in summary["checks"] if not check["passed"]] == []


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md"])
def test_a_walk_through_works_from_top_to_bottom(page, cli, tmp_path):
    for language, name, text in blocks(ROOT / page):
        if name:
            with (tmp_path / name).open("a", encoding="utf-8") as file:
                file.write(text)
        elif language == "sh":
            for line in re.findall("^spatialeco (.*)", text, re.M):
                cli(*shlex.split(line, comments=True))
    assert list(tmp_path.glob("outputs/*/report.html"))


def test_the_python_example(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (text,) = (
        text for language, _, text in blocks(ROOT / "docs/summary.md") if language == "python"
    )
    exec(text, {})
    assert float(capsys.readouterr().out) == pytest.approx(1)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http|#)([^)#\s]+)[^)]*\)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
