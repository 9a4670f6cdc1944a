"""Seeded damage to the inputs of our parsers. `benchmarks/fuzz.py` searches the same for longer."""

import importlib
import random
from collections import Counter

import pytest

_CROSS_CHECKS = 15


@pytest.mark.parametrize(
    ("parser", "count"),
    [("qasm", 3000), ("frames", 3000), ("journal", 1500), ("tables", 1500), ("typed_files", 300)],
)
def test_damaged_input_is_refused_clearly_or_read_soundly(parser, count, tmp_path):
    target = importlib.import_module(f"tests.fuzzing.{parser}").TARGET
    assert all(target.accepts(seed, tmp_path) for seed in target.seeds)
    rng, inputs, fates = random.Random(1), list(target.seeds), Counter()
    for _ in range(count):
        data = target.mutated(rng.choice(inputs), rng)
        is_accepted = target.accepts(data, tmp_path)
        fates[is_accepted] += 1
        if is_accepted:
            inputs.append(data)
    assert min(fates[True], fates[False]) >= _CROSS_CHECKS
    for data in rng.sample(inputs, _CROSS_CHECKS):
        target.cross_check(data, tmp_path)
