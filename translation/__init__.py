"""A phrase-based translator that needs no single segmentation of its source.

The names in `__all__` are the public API. Submodules are internal.
"""

from typing import TYPE_CHECKING

from segmul.lazy import lazy_names

if TYPE_CHECKING:
    from translation.folder import load_translator
    from translation.settings import TranslatorSettings
    from translation.train import train_translator
else:
    __getattr__ = lazy_names(__name__)

__all__ = ["TranslatorSettings", "load_translator", "train_translator"]
