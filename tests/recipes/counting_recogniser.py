"""A second kind of recogniser, whole: it says one word for every so many seconds of sound."""

from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType

from segmul import Recogniser, Recognition, Word


@dataclass(frozen=True)
class Pace:
    seconds_a_word: float = 0.01


class Counter(Recogniser):
    kind = "counter"
    settings_type = Pace
    grid = MappingProxyType({"seconds_a_word": (0.01, 0.1, 2.0)})

    @classmethod
    def claims(cls, model):
        return model.endswith(".word")

    @property
    def identity(self):
        return Path(self.model)

    def load(self):
        self.word = Path(self.model).read_text("utf-8").strip()

    def recognise(self, clips):
        pace = self.settings.seconds_a_word
        return [
            Recognition([Word(self.word, at * pace, (at + 1) * pace) for at in range(count)])
            for count in (int(clip.seconds / pace) for clip in clips)
        ]
