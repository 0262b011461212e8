"""Decoding with pocketsphinx. Only the settings are loaded until something else is asked for."""

from typing import TYPE_CHECKING

from asr.decode.settings import DecodeSettings
from lmbuild.lazy import lazy_names

if TYPE_CHECKING:
    from asr.decode.harness import Decoding, decode
else:
    __getattr__ = lazy_names(__name__, {"Decoding": "harness", "decode": "harness"})

__all__ = ["DecodeSettings", "Decoding", "decode"]
