"""The public names, as released: a later release may add to them, and must keep these."""

import inspect
import json
from pathlib import Path

import pytest

import trunnion

RELEASED = json.loads((Path(__file__).parent / "data" / "api-1.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_name_keeps_its_parameters(name):
    assert name in trunnion.__all__
    if parameters := RELEASED[name]:
        assert list(inspect.signature(getattr(trunnion, name)).parameters)[: len(parameters)] == parameters


def test_every_public_name_loads_and_is_in_the_manual():
    manual = (Path(__file__).parent.parent / "docs" / "api.md").read_text(encoding="utf-8")
    for name in trunnion.__all__:
        assert getattr(trunnion, name).__name__ == name
        assert name in manual


def test_a_refusal_carries_its_place(tmp_path):
    (tmp_path / "t.csv").write_text("set,face,target,hz\n1,I,A,10-74-00\n")
    with pytest.raises(trunnion.InputError) as refusal:
        trunnion.read_pointings(str(tmp_path / "t.csv"))
    assert (refusal.value.line, Path(refusal.value.path).name) == (2, "t.csv")
