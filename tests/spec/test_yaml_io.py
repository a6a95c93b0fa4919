import pytest
import yaml

from spatialeco import SpecError
from spatialeco.spec.yaml_io import read_yaml, write_yaml

ANCHORS = "a: &a {x: 1, y: 1}\nb: &b {y: 2, z: 2}\n"


@pytest.mark.parametrize(
    "text",
    [
        "c: {<<: [*a, *b]}",
        "c: {<<: [*b, *a]}",
        "c: {y: 3, <<: [*a, *b], z: 3}",
        "c: &c {<<: *b, w: 0}\nd:\n  <<:\n    - {x: 9}\n    - *c\n    - *a",
        "c: {<<: []}",
        "c: {'<<': *a}",
    ],
)
def test_merges_agree_with_pyyaml(text):
    assert read_yaml(ANCHORS + text, "f")[0] == yaml.safe_load(ANCHORS + text)


@pytest.mark.parametrize("value", ["3", "[*a, 3]", "[[*a]]", ""])
def test_only_mappings_merge(value):
    with pytest.raises(SpecError, match=r"f:4: c.<<: only mappings"):
        read_yaml(f"{ANCHORS}c:\n  <<: {value}", "f")


def test_integers_follow_the_core_schema_and_text_like_them_stays_text():
    numbers = {"0x10": 16, "0xfF": 255, "0o17": 15, "010": 10, "-7": -7}
    texts = ["0x", "0xg", "0o8", "0X10", "0b11", "1_000", "1:30"]
    assert read_yaml(f"[{', '.join([*numbers, *texts])}]", "f")[0] == [*numbers.values(), *texts]
    data = {"<<": [*numbers, *texts]}
    assert read_yaml(write_yaml(data), "f")[0] == data
