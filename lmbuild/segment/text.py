"""Text in, segmented text out, a line for each line."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, get_args

from lmbuild.build_settings import MAX_NBEST
from lmbuild.segment.cutters import LatticeCutter, TrainedCutter
from lmbuild.segment.lexicon import Lexicon
from lmbuild.segment.pieces import PieceEncoder
from lmbuild.segment.trained import TrainedModel
from lmbuild.store import Budget, StoredList
from lmbuild.text.encode import Encoder
from segmul.errors import InputError, check_ranges, nearest, setting
from segmul.files.paths import Sources
from segmul.files.reading import BLOCK_BYTES, Block
from segmul.runtime.workers import ALL_CORES, Workers
from segmul.transcripts.sentences import sentence_blocks

_HELD_BYTES = 16 << 20

Method = Literal["unigram", "longest", "maximal"]
Model = Lexicon | TrainedModel
"""What cuts the text. With a lexicon, the unigram is estimated from the text itself."""


@dataclass(frozen=True, kw_only=True)
class SegmentSettings:
    method: Method = "unigram"
    nbest: int = 1
    """How many segmentations each line gets, between tabs."""
    keep: bool = False
    """Only insert word boundaries."""

    def __post_init__(self) -> None:
        if self.method not in get_args(Method):
            remedy = nearest(self.method, get_args(Method))
            raise InputError(f"{setting('method')} is '{self.method}'. {remedy}")
        check_ranges({"nbest": (1, MAX_NBEST)}, nbest=self.nbest)
        if self.method == "longest" and self.nbest > 1:
            raise InputError(
                f"longest match finds one segmentation. Leave out {setting('nbest')} or "
                f"{setting('method')}."
            )

    def check_for_trained_model(self) -> None:
        if self.nbest > 1 or self.method != "unigram":
            raise InputError(
                f"{setting('method')} and {setting('nbest')} are for a word list, not a trained "
                "segmenter. Leave them out."
            )


ONE_BEST = SegmentSettings()


def segment_lines(
    lines: Iterable[str],
    model: Model,
    settings: SegmentSettings = ONE_BEST,
    workers: Workers = ALL_CORES,
) -> list[str]:
    """`lines` cut into words by `model`, a word list or a trained segmenter, as `settings` say.

    >>> segment_lines(["Học sinh đi học."], read_lexicon("words.txt"))
    ['học_sinh đi_học']
    """
    texts = (line.replace("\n", " ") + "\n" for line in lines)
    blocks = (Block(data, "the text", 1) for data in _gathered(texts, _block_size(settings)))
    return b"".join(_segment(blocks, model, settings, workers, Budget())).decode().split("\n")[:-1]


def segment_text(
    text: Sources,
    model: Model,
    settings: SegmentSettings = ONE_BEST,
    workers: Workers = ALL_CORES,
    folder: Path | None = None,
) -> Iterator[bytes]:
    """The segmented text as UTF-8, some whole lines at a time. A long one waits in `folder`."""
    blocks = sentence_blocks(text, _block_size(settings), keep_ids=settings.keep)
    return _segment(blocks, model, settings, workers, Budget(_HELD_BYTES, folder))


def _block_size(settings: SegmentSettings) -> int:
    return min(BLOCK_BYTES, 8 * BLOCK_BYTES // settings.nbest)


def _gathered(lines: Iterable[str], size: int) -> Iterator[bytes]:
    held = bytearray()
    for line in lines:
        held += line.encode()
        if len(held) >= size:
            yield bytes(held)
            held.clear()
    yield bytes(held)


def _segment(
    blocks: Iterable[Block],
    model: Model,
    settings: SegmentSettings,
    workers: Workers,
    budget: Budget,
) -> Iterator[bytes]:
    if isinstance(model, TrainedModel):
        settings.check_for_trained_model()
        encoder = (PieceEncoder if settings.keep else Encoder)(model.language)
        shards = StoredList(encoder.shards(blocks, workers, "Reading"), budget)
        return workers.map_local(TrainedCutter(model, encoder), shards, "Segmenting")
    language = model.language
    encoder = PieceEncoder(language) if settings.keep else Encoder(language, model.units)
    shards = StoredList(encoder.shards(blocks, workers, "Reading"), budget)
    cutter = LatticeCutter(model, encoder, settings.nbest, settings.method == "longest")
    if settings.method != "unigram":
        return workers.map_local(cutter, shards, "Segmenting")
    matched = zip(shards, cutter.estimate(shards, budget, workers), strict=True)
    cut = workers.map_local(lambda pair: cutter(*pair), matched)
    return workers.track(cut, "Segmenting", len(shards))
