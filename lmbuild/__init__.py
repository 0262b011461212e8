"""From text and a word list to ARPA language models.

The names in `__all__` are the public API. Submodules are internal.
"""

from typing import TYPE_CHECKING

from segmul.lazy import lazy_names

if TYPE_CHECKING:
    from lmbuild.build import build as build_model
    from lmbuild.build_settings import BuildSettings
    from lmbuild.mix import mix as mix_models
    from lmbuild.prune.entropy import prune as prune_model
    from lmbuild.segment.text import SegmentSettings, segment_lines
    from lmbuild.segment.trained_file import load_segmenter, save_segmenter
    from lmbuild.segment.training import train_segmenter
    from lmbuild.segment.wordlist import read_lexicon
    from lmbuild.text.languages import get_language
    from lmbuild.unit_scorer.scorer import load_scorer
    from segmul.errors import InputError, SegmulWarning, WorkerError
    from segmul.runtime.workers import Workers
else:
    __getattr__ = lazy_names(__name__)

__all__ = [
    "BuildSettings",
    "InputError",
    "SegmentSettings",
    "SegmulWarning",
    "WorkerError",
    "Workers",
    "build_model",
    "get_language",
    "load_scorer",
    "load_segmenter",
    "mix_models",
    "prune_model",
    "read_lexicon",
    "save_segmenter",
    "segment_lines",
    "train_segmenter",
]
