"""Training of acoustic models. Importing this does not load the trainer's kernels."""

from typing import TYPE_CHECKING

from asr.train.report import TrainReport
from asr.train.settings import TrainSettings

if TYPE_CHECKING:
    from asr.train.trainer import train

__all__ = ["TrainReport", "TrainSettings", "train"]


def __getattr__(name: str) -> object:
    if name != "train":
        raise AttributeError(name)
    from asr.train.trainer import train

    return train
