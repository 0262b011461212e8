"""Speech corpora in the usual layouts. Reading one opens no audio; `asr.corpus.audio` does."""

from asr.corpus.reading import read_corpus
from asr.corpus.utterance import Utterance

__all__ = ["Utterance", "read_corpus"]
