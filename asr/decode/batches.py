"""What a worker is given at one time, and what it does with it."""

import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

from asr.corpus import Utterance
from asr.corpus.audio import audio_blocks, load_audio
from asr.lattice.index import file_name
from asr.pieces.pauses import cut_at_pauses
from asr.recogniser import Recognise, Recogniser, Recognition, Samples

_HEADER_ERROR_SECONDS = 1.0


class Piece(NamedTuple):
    utterance: Utterance
    start: float = 0.0
    samples: Samples | None = None
    """None for the whole of a short utterance, which the worker reads."""


Heard = tuple[str, float, Recognition]
"""With the utterance's id and the piece's start."""


def batches_of(
    utterances: Sequence[Utterance], seconds: Sequence[float], recogniser: Recogniser[Any]
) -> Iterable[list[Piece]]:
    """Longest first, so no worker is left with a long one at the end.

    Long recordings are read only as fast as their pieces are decoded, so memory stays flat.
    """
    rate, most = recogniser.sample_rate, recogniser.max_seconds
    ordered = [utterances[at] for at in sorted(range(len(seconds)), key=lambda at: -seconds[at])]
    long = sum(length > most - _HEADER_ERROR_SECONDS for length in seconds)
    cut = (
        Piece(utterance, *piece)
        for utterance in ordered[:long]
        for piece in cut_at_pauses(audio_blocks(utterance, rate), rate, most)
    )
    batches = _batched(chain(cut, map(Piece, ordered[long:])), recogniser.batch_size)
    return batches if long else list(batches)  # a list lets progress show a total


def recognise_batch(
    search: Recognise, rate: int, lattices: Path | None, batch: Sequence[Piece]
) -> list[Heard]:
    """The lattice of a whole utterance is written here, by the worker, since it is large."""
    clips = [load_audio(p.utterance, rate) if p.samples is None else p.samples for p in batch]
    started, results = time.thread_time(), search(clips)
    share, heard = (time.thread_time() - started) / len(batch), []
    for piece, samples, result in zip(batch, clips, results, strict=True):
        result = replace(result, cpu_seconds=result.cpu_seconds or share)
        if lattices is not None:
            from asr.lattice.graph import single_path

            words = [word.text for word in result.words]
            lattice = result.lattice or single_path(words, len(samples) / rate)
            result = replace(result, lattice=lattice)
            if piece.samples is None:
                result = with_lattice_written(result, piece.utterance.id, lattices)
        heard.append((piece.utterance.id, piece.start, result))
    return heard


def with_lattice_written(result: Recognition, name: str, folder: Path | None) -> Recognition:
    if folder is not None and result.lattice is not None:
        from asr.lattice.htk import write_htk

        write_htk(result.lattice, name, folder / file_name(name))
    return replace(result, lattice=None)


def _batched(pieces: Iterator[Piece], size: int) -> Iterator[list[Piece]]:
    while batch := list(islice(pieces, size)):
        yield batch
