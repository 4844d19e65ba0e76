import numpy as np
import pytest

from scm_env.engine import streams

SEEDS = [0, 1, 2**31, 2**32 - 1, 2**32, 2**63 + 12345, 2**64 - 1, *range(1000, 1040)]


@pytest.mark.parametrize("seeds", [SEEDS, [*SEEDS, 2**64, 3**90], [5, 6]], ids=["one word", "longer", "few"])
@pytest.mark.parametrize("is_child", [False, True])
@pytest.mark.parametrize("finds_words", [True, False], ids=["compiled", "on another NumPy"])
def test_each_member_draws_what_numpys_generator_of_its_seed_would(seeds, is_child, finds_words, monkeypatch):
    assert streams._shared.words is not None
    if not finds_words:
        monkeypatch.setattr(streams._shared, "words", None)
    many, members = streams.Streams(len(seeds) + 1, is_child), np.arange(len(seeds), 0, -1)
    many.seed(members, seeds)
    drawn = np.hstack([many.take(members, size) for size in (3, 0, 2000)])  # enough to reach the normal's tails
    for seed, row in zip(seeds, drawn, strict=True):
        generator = np.random.default_rng(seed)
        expected = generator.spawn(1)[0].random(2003) if is_child else generator.standard_normal(2003)
        assert row.tolist() == expected.tolist()
