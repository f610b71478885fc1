import numpy as np
import pytest

from ensemble_annealing.compiled.compilation import compiled
from ensemble_annealing.compiled.streams import (
    accepts,
    fill_words,
    four_vectors,
    new_stream,
    next_random,
    random_word,
)
from ensemble_annealing.compiled.vectors import store


def numpy_words(state, count):
    generator = np.random.SFC64()
    generator.state = generator.state | {"state": {"state": np.array(state, np.uint64)}}
    return generator.random_raw(count)


def test_a_stream_and_each_lane_are_sfc64():
    @compiled()
    def draw(stream, room, words):
        first = random_word(stream)
        fill_words(stream, room[:32])
        random = four_vectors(room, 8)
        for row in words:
            lanes, random = next_random(random)
            store(row, 0, lanes)
        return first

    room, words = np.empty(32, np.uint64), np.empty((50, 8), np.uint64)
    first = draw(new_stream(np.uint64(7)), room, words)
    assert [first, *room] == list(numpy_words([7, 7, 7, 1], 45)[12:])
    for lane in range(8):
        np.testing.assert_array_equal(words[:, lane], numpy_words(room[lane::8], 50))


@compiled()
def share_accepted(stream, log_ratio, count):
    accepted = 0
    for _ in range(count):
        accepted += accepts(stream, log_ratio)
    return accepted / count


@pytest.mark.parametrize("log_ratio", [-np.inf, -1e200, -6.0, -1.5, -0.3, 0.0, 2.0, np.inf])
def test_the_metropolis_rule(log_ratio):
    p, count = np.exp(min(log_ratio, 0)), 10**6
    share = share_accepted(new_stream(np.uint64(1)), log_ratio, count)
    assert abs(share - p) <= 4 * np.sqrt(p * (1 - p) / count)
