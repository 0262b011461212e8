"""Speech corpora in the usual layouts. Reading one opens no audio; `asr.corpus.audio` does."""

from asr.corpus.reading import is_corpus, read_corpus
from asr.corpus.utterance import Utterance

__all__ = ["Utterance", "is_corpus", "read_corpus"]
