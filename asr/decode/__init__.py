"""Decoding with pocketsphinx. Only the settings are loaded until something else is asked for."""

from importlib import import_module
from typing import TYPE_CHECKING

from asr.decode.settings import DecodeSettings

if TYPE_CHECKING:
    from asr.decode.harness import Decoding, decode

__all__ = ["DecodeSettings", "Decoding", "decode"]


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(name)
    return getattr(import_module(f"{__name__}.harness"), name)
