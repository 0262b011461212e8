import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from asr.recording.pauses import cut_at_pauses, is_silent

RATE = 16000


def noise(seconds, level):
    return np.random.default_rng(0).normal(0, level, int(seconds * RATE)).astype(np.int16)


@given(st.lists(st.floats(0, 7), max_size=6))
def test_the_pieces_are_all_the_samples_and_none_is_too_long(lengths):
    blocks = [noise(seconds, 100 * at) for at, seconds in enumerate(lengths)]
    starts, pieces = zip(*cut_at_pauses(blocks, RATE, 3), strict=True)
    assert np.array_equal(np.concatenate(pieces), np.concatenate([noise(0, 0), *blocks]))
    assert max(map(len, pieces)) <= 3 * RATE
    assert list(starts) == list(np.cumsum([0, *map(len, pieces)])[:-1] / RATE)


def test_the_cut_is_in_the_pause():
    _, (start, _) = cut_at_pauses([noise(20, 3000), noise(0.5, 30), noise(15, 3000)], RATE, 30)
    assert 20.1 < start < 20.4


@pytest.mark.parametrize("level", [0, 1, 30, 3000])
def test_steady_noise_is_silence_until_something_rises_above_it(level):
    sound = noise(20, level)
    assert is_silent(sound, RATE)
    sound[RATE : RATE + RATE // 4] = noise(0.25, max(2 * level, 10))
    assert not is_silent(sound, RATE)
