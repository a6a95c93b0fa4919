"""The specs, commands, output, Python and links in the manual are true as printed.

What follows the language on a fence says how a block is checked:

    yaml              a whole spec: it is run, and must meet its `expect`
    yaml NAME         added to the file NAME, for the page's commands; `csv NAME` likewise
    yaml from PATH    an excerpt: that bundled spec holds every value in it
    sh                its `spatialeco` commands are run, in the order of the page
    sh parsed         it needs a cluster or is slow, so only its options are checked
    text              what the last command printed, with ... for what is left out
    python            it is run; `python parsed` is only compiled
"""

import io
import re
import shlex
from pathlib import Path
from typing import NamedTuple

import pytest
import typer
import yaml
from PIL import Image
from typer.testing import CliRunner

import spatialeco
from spatialeco.cli.main import app
from spatialeco.report.rendering import Files
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
FENCED = re.compile(r"^```(\w*) ?(.*?)\n(.*?)^```", re.M | re.S)


class Block(NamedTuple):
    language: str
    mark: str
    text: str


def blocks(page, language=None):
    found = map(Block._make, FENCED.findall(page.read_text(encoding="utf-8")))
    return [block for block in found if language in (None, block.language)]


def prose(page):
    return FENCED.sub("", page.read_text(encoding="utf-8"))


def commands(text):
    """The arguments of each `spatialeco` command in a shell script."""
    lines = re.findall(r"^(?:exec )?spatialeco (.*)", text, re.M)
    return [shlex.split(line, comments=True) for line in lines]


def cases(language, wanted):
    return [
        pytest.param(page, block, id=f"{page.stem}-{index}")
        for page in PAGES
        for index, block in enumerate(blocks(page, language))
        if wanted(block.mark)
    ]


def has_commands_to_run(page):
    return any(commands(block.text) for block in blocks(page, "sh") if not block.mark)


each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


@each_page
def test_no_block_goes_unchecked(page):
    for language, mark, _ in blocks(page):
        assert language in ("yaml", "csv", "sh", "text", "python")
        if language in ("sh", "python"):
            assert mark in ("", "parsed")
        if language == "text" or (language == "yaml" and mark and not mark.startswith("from ")):
            assert has_commands_to_run(page)
    assert not re.findall(r"^    (?:spatialeco |model:).*", prose(page), re.M)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("page", "block"), cases("yaml", lambda mark: not mark))
def test_a_spec_runs_and_meets_its_expectations(page, block, tmp_path, inline):
    for table in blocks(page, "csv"):
        (tmp_path / table.mark).write_text(table.text, encoding="utf-8")
    (tmp_path / "spec.yaml").write_text(block.text, encoding="utf-8")
    result = spatialeco.run(tmp_path / "spec.yaml", tmp_path / "result", jobs=1)
    summary = spatialeco.analyze(result, figures=False, jobs=1)
    assert summary.get("sweep", summary.get("run"))["status"] == "complete"
    assert [check for check in summary["checks"] if not check["passed"]] == []


def cut_to(whole, part):
    """`whole` without the keys that `part` lacks."""
    if not (isinstance(whole, dict) and isinstance(part, dict)):
        return whole
    return {key: cut_to(whole[key], part[key]) for key in part if key in whole}


@pytest.mark.parametrize(("page", "block"), cases("yaml", lambda mark: mark.startswith("from ")))
def test_an_excerpt_is_in_its_spec(page, block):
    source = ROOT / block.mark.removeprefix("from ")
    whole, part = yaml.safe_load(source.read_text(encoding="utf-8")), yaml.safe_load(block.text)
    assert cut_to(whole, part) == part


@pytest.fixture
def blank_figures(monkeypatch):
    """Figures are made, but not turned into pixels, which is most of a small analysis."""
    dot = io.BytesIO()
    Image.new("RGB", (1, 1)).save(dot, "png")
    monkeypatch.setattr("spatialeco.report.figures._files", lambda _: Files(dot.getvalue(), b""))


@pytest.mark.parametrize("page", filter(has_commands_to_run, PAGES), ids=lambda page: page.stem)
def test_a_page_works_from_top_to_bottom(page, tmp_path, monkeypatch, inline, blank_figures):
    monkeypatch.chdir(tmp_path)
    printed = ""
    for language, mark, text in blocks(page):
        if language in ("yaml", "csv") and mark and not mark.startswith("from "):
            with open(mark, "a", encoding="utf-8") as file:
                file.write(text)
        elif language == "sh" and not mark:
            for words in commands(text):
                alone = ["--jobs", "1"] if words[0] in ("run", "analyze", "converge") else []
                done = CliRunner().invoke(app, words + alone, catch_exceptions=False)
                assert done.exit_code == 0, done.output
                printed = " ".join(done.stdout.split())
        elif language == "text":
            for piece in text.split("..."):
                assert " ".join(piece.split()) in printed
    assert list(Path().glob("outputs/*/report.html"))


@each_page
def test_commands_options_and_make_targets_exist(page):
    inline = re.findall(r"`((?:spatialeco|make) [^`]+)`", prose(page))
    script = "\n".join([*(block.text for block in blocks(page, "sh")), *inline])
    program = typer.main.get_command(app)
    for first, *rest in commands(script):
        if first == "COMMAND":
            continue
        command = program if first.startswith("-") else program.commands[first]
        known = {"--help", *(name for option in command.params for name in option.opts)}
        assert {word for word in (first, *rest) if re.match("--?[a-z]", word)} <= known
    targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(encoding="utf-8"), re.M)
    assert set(re.findall(r"^make ([\w-]+)(?:\s|$)", script, re.M)) <= set(targets)


@pytest.mark.parametrize(("page", "block"), cases("python", lambda mark: mark == "parsed"))
def test_python_for_a_cluster_compiles(page, block):
    compile(block.text, page.name, "exec")


def test_the_python_examples(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {}
    for page in sorted(PAGES, key=lambda page: page.stem != "summary"):  # it makes the result
        for block in blocks(page, "python"):
            if not block.mark:
                exec(block.text, names)
    printed = [float(word) for word in capsys.readouterr().out.split()]
    assert printed == pytest.approx([1, 20, 1, 1])


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def links(page):
    """The file and the anchor of each."""
    found = re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", prose(page))
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in found]


@each_page
def test_links_lead_somewhere(page):
    assert [
        (target.name, anchor)
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ] == []


@each_page
def test_files_that_are_named_exist(page):
    paths = re.findall(r"`((?:configs|experiments|tests)/[a-z0-9_/.]*)`", prose(page))
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_the_contents_list_every_page():
    listed = {target for target, _ in links(PAGES[0])}
    assert [page.name for page in PAGES[1:] if page.resolve() not in listed] == []
