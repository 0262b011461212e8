"""Sphinx model folders: reading, checking and writing."""

from asr.sphinx_files.card import ModelCard
from asr.sphinx_files.model import AcousticModel, load_model

__all__ = ["AcousticModel", "ModelCard", "load_model"]
