"""From audio and transcripts to Sphinx models, and to the hypotheses of any recogniser.

The names in `__all__` are the public API. Submodules are internal.
"""

from typing import TYPE_CHECKING

from segmul.lazy import lazy_names

if TYPE_CHECKING:
    from asr.adapt.adapter import adapt as adapt_model
    from asr.corpus import Utterance, read_corpus
    from asr.decode import decode as decode_corpus
    from asr.decode import load_recogniser
    from asr.features import decoder_input
    from asr.lattice.collection import read_lattices
    from asr.lattice.combination import CombineSettings, combine
    from asr.neural.own_decoders import decode_ctc, logits_processor
    from asr.neural.settings import FusionSettings
    from asr.recogniser import Recogniser, Recognition, Word
    from asr.sphinx.settings import DecodeSettings
    from asr.sphinx_files import load_model as load_acoustic_model
    from asr.train.settings import TrainSettings
    from asr.train.trainer import train as train_model
    from segmul.transcripts.layout import SubtitleLayout
else:
    __getattr__ = lazy_names(__name__)

__all__ = [
    "CombineSettings",
    "DecodeSettings",
    "FusionSettings",
    "Recogniser",
    "Recognition",
    "SubtitleLayout",
    "TrainSettings",
    "Utterance",
    "Word",
    "adapt_model",
    "combine",
    "decode_corpus",
    "decode_ctc",
    "decoder_input",
    "load_acoustic_model",
    "load_recogniser",
    "logits_processor",
    "read_corpus",
    "read_lattices",
    "train_model",
]
