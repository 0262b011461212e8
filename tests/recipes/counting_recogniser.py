"""A second kind of recogniser, whole: it says one word for every so many seconds of sound."""

from dataclasses import dataclass
from functools import partial
from types import MappingProxyType

from asr.recogniser import Recogniser, Recognition, Word


@dataclass(frozen=True)
class Pace:
    seconds_a_word: float = 0.01


class Counter(Recogniser[Pace]):
    kind = "counter"
    settings_type = Pace
    grid = MappingProxyType({"seconds_a_word": (0.01, 0.1, 2.0)})

    @classmethod
    def claims(cls, model):
        return model.suffix == ".word"

    def prepare(self, lm, settings, lattices, workers):
        return partial(_count, self.model.read_text("utf-8").strip(), settings.seconds_a_word)


def _count(word, pace, batch):
    return [
        Recognition([Word(word, at * pace, (at + 1) * pace) for at in range(count)])
        for count in (int(len(samples) / Counter.sample_rate / pace) for samples in batch)
    ]
