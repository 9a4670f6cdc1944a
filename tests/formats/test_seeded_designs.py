"""For a seed, the circuits are those of the first release, byte for byte."""

import json
from pathlib import Path

import pytest

from tests.formats.seeded_designs import DESIGNS, digest

RELEASED = json.loads(Path(__file__).with_name("seeded_designs.json").read_text("utf-8"))


@pytest.mark.parametrize("name", DESIGNS)
def test_a_seed_gives_the_bytes_of_the_first_release(name, tmp_path):
    assert digest(name, tmp_path) == RELEASED[name]
