"""Sphinx model folders: reading, checking and writing."""

from asr.sphinx.card import ModelCard
from asr.sphinx.model import AcousticModel, load_model

__all__ = ["AcousticModel", "ModelCard", "load_model"]
