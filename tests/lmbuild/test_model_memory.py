"""Pruning and mixing a part at a time, from disk, give what one part in memory gives."""

import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lmbuild.mix import mix
from lmbuild.prune.entropy import prune
from lmbuild.prune.selection import most_important
from lmbuild.store import Shelf
from segmul.runtime.workers import Workers
from tests.lmbuild import plain_models as plain


@settings(max_examples=15)
@given(st.integers(0, 999), st.integers(2, 4), st.integers(1, 9))
def test_the_bytes_depend_on_neither_parts_nor_disk(tmp_path, seed, order, part_rows):
    draw, model = random.Random(seed), plain.random_model(seed, order, "abcd")
    gappy = {gram: model[gram] for gram in model if len(gram) == 1 or draw.random() < 0.9}
    paths = [
        plain.save(gappy, tmp_path / "a.arpa"),
        plain.save(plain.random_model(seed, 3, "ecb"), tmp_path / "b.arpa"),
    ]
    out, dev = tmp_path / "out.arpa", ["a b c d", "c b e e a"]

    def outputs(workers):
        for how in {"size": 20}, {"threshold": 1e-3}:
            prune(paths[0], out, **how, workers=workers)
            yield out.read_bytes()
        mix(paths, out, dev=dev, segmented=True, workers=workers)
        yield out.read_bytes()

    whole, spilled = list(outputs(Workers(1))), []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("lmbuild.arpa.levels.PART_ROWS", part_rows)
        patch.setattr("lmbuild.arpa.budget._LEAST_STORED", 0)
        write = Shelf.write
        patch.setattr(Shelf, "write", lambda *given: spilled.append(1) or write(*given))
        assert list(outputs(Workers(2))) == whole
    assert spilled


_VALUES = st.sampled_from([0.0, -0.0, 1.0, 1.0000001, np.inf]) | st.floats(-9, 9, width=32)


@given(st.lists(st.lists(st.lists(_VALUES, max_size=4), max_size=3)), st.integers(0, 12))
def test_the_most_important_are_the_first_of_a_stable_sort(orders, count):
    values = [[np.array(part, np.float32) for part in order] for order in orders]
    flat = [value for order in values for part in order for value in part]
    kept = [each for order in most_important(values, count) for mask in order for each in mask]
    ranked = sorted(range(len(flat)), key=lambda at: -flat[at])
    assert np.flatnonzero(kept).tolist() == sorted(ranked[:count])


def test_too_little_memory_is_refused_by_the_header(segmul, tmp_path):
    small = plain.save(plain.random_model(1), tmp_path / "lm.arpa")
    large = tmp_path / "large.arpa"
    large.write_text("\\data\\\nngram 1=9\nngram 2=50000000\nngram 3=9\n\n\\1-grams:\n")
    for command, flags in ("prune", ["--size", 9]), ("mix", [small, "--weights", "1,1"]):
        refused = segmul(command, large, *flags, "--memory", "1G")
        assert refused.code == 2
        assert "--memory is 1G, but the 50,000,0" in refused.err
        within = segmul(command, small, *flags, "--memory", "1G")
        assert within.out == segmul(command, small, *flags).out != ""
