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
    from segmul.errors import InputError, SegmulWarning, WorkerError
    from segmul.workers import Workers
else:
    __getattr__ = lazy_names(
        __name__,
        {
            "BuildSettings": ".build_settings",
            "InputError": "segmul.errors",
            "SegmentSettings": ".segment.text",
            "SegmulWarning": "segmul.errors",
            "WorkerError": "segmul.errors",
            "Workers": "segmul.workers",
            "build_model": ".build:build",
            "get_language": ".text.languages",
            "load_segmenter": ".segment.trained_file",
            "mix_models": ".mix:mix",
            "prune_model": ".prune.entropy:prune",
            "read_lexicon": ".segment.wordlist",
            "save_segmenter": ".segment.trained_file",
            "segment_lines": ".segment.text",
            "train_segmenter": ".segment.training",
        },
    )

__all__ = [
    "BuildSettings",
    "InputError",
    "SegmentSettings",
    "SegmulWarning",
    "WorkerError",
    "Workers",
    "build_model",
    "get_language",
    "load_segmenter",
    "mix_models",
    "prune_model",
    "read_lexicon",
    "save_segmenter",
    "segment_lines",
    "train_segmenter",
]
