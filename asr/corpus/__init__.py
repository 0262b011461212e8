"""Speech corpora in the usual layouts. Reading one opens no audio; `asr.corpus.audio` does."""

from asr.corpus.reading import Corpus, is_corpus, read_corpus, utterances_of
from asr.corpus.utterance import Utterance

__all__ = ["Corpus", "Utterance", "is_corpus", "read_corpus", "utterances_of"]
