import re

import pytest

import spatialeco
from spatialeco.cli.examples import show_examples
from spatialeco.workflow.catalogue import GROUPS
from spatialeco.workflow.examples import bundled, copy_example, find_example, listing


@pytest.mark.parametrize("example", bundled(), ids=lambda example: example.name)
def test_a_copy_has_all_the_files_that_it_needs(example, tmp_path):
    assert spatialeco.load(copy_example(example, tmp_path)[0]).description
    assert find_example(example.name) == example


def test_every_spec_is_in_a_group_and_every_group_has_a_start():
    listed = listing()
    assert sorted(each["name"] for each in listed) == sorted(each.name for each in bundled())
    ungrouped = [each["name"] for each in listed if each["group"] == "other"]
    assert not ungrouped, "name these in spatialeco/workflow/catalogue.py"
    assert [each["group"] for each in listed if each["start"]] == [each.name for each in GROUPS]


def test_a_pipe_gets_a_row_for_each_and_a_terminal_gets_groups(capsys, monkeypatch):
    listed = listing("Coexistence")
    show_examples(listed, whole=False)
    rows = capsys.readouterr().out.strip().splitlines()[1:]
    assert [row.split()[:2] for row in rows] == [[each["name"], each["kind"]] for each in listed]
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    for whole in (False, True):
        show_examples(listed, whole)
        text = re.sub("\x1b.*?m", "", capsys.readouterr().out)
        assert text.startswith("Coexistence: When")
        assert "\n* rock_paper_scissors " in text
        assert ("holmes/fig1_regions" in text, "--group coexistence" in text) == (whole, not whole)


def test_nothing_is_overwritten(tmp_path):
    example = find_example("fragmented_landscape.yaml")
    spec, grid = copy_example(example, tmp_path)
    assert copy_example(example, tmp_path) == [spec, grid]
    spec.unlink()
    grid.write_text("mine")
    with pytest.raises(spatialeco.InputError, match="exists and differs"):
        copy_example(example, tmp_path)
    assert (spec.exists(), grid.read_text()) == (False, "mine")


def test_the_command_lists_suggests_and_copies(cli):
    assert "savill/dispersal_cost" in cli("examples").stdout
    assert "did you mean 'savill_1d_pde'" in cli("examples", "savil_1d_pde", status=2).stderr
    assert cli("examples", "dispersal_cost").stdout == "dispersal_cost.yaml\n"
    assert cli.json("validate", "dispersal_cost.yaml")["details"] == {"points": 6, "runs": 6}


@pytest.mark.parametrize(
    ("words", "offered"), [("conv", "converge"), ("examples savill/disp", "savill/dispersal_cost")]
)
def test_the_shell_can_complete_commands_and_names(cli, words, offered):
    asking = {"_SPATIALECO_COMPLETE": "complete_bash", "COMP_WORDS": f"spatialeco {words}"}
    assert offered in cli(env=asking | {"COMP_CWORD": str(len(words.split()))}).stdout.split()
