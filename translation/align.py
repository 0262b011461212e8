"""Word alignment in both directions by eflomal's model (Östling and Tiedemann 2016), from Thot."""

import numpy as np

from segmul.errors import InputError
from translation.corpus import Ints, Side

try:
    from thot import alignment
except ImportError:
    raise InputError(
        "training a translator needs Thot's aligner, which has no wheel for this machine. Build "
        "it from github.com/sillsdev/thot, or train elsewhere: the model then runs here too."
    ) from None


def align(source: Side, target: Side, seed: int) -> Ints:
    """A row for each link: the places of its two words in their sides. No line may be empty.

    The directions are joined by grow-diag-final-and (Koehn, Och and Marcu 2003).
    """
    ours, theirs = _as_numerals(source), _as_numerals(target)
    both = alignment.SymmetrizedAlignmentModel(
        _trained(ours, theirs, seed), _trained(theirs, ours, seed)
    )
    both.heuristic = alignment.SymmetrizationHeuristic.GROW_DIAG_FINAL_AND
    firsts = np.column_stack([source.first, target.first])[:-1]
    links = [
        np.argwhere(both.get_training_alignment(line)[1].to_numpy()) + first
        for line, first in enumerate(firsts)
    ]
    return np.concatenate(links, dtype=np.int32)


def _as_numerals(side: Side) -> list[list[str]]:
    """Thot has meanings of its own for some spellings, such as NULL."""
    return Side(list(map(str, range(len(side.vocabulary)))), side.ids, side.first).lines()


def _trained(
    source: list[list[str]], target: list[list[str]], seed: int
) -> alignment.EflomalAlignmentModel:
    model = alignment.EflomalAlignmentModel()
    model.seed, model.num_samplers = seed, 1
    model.deterministic = model.emit_training_alignments = True
    for pair in zip(source, target, strict=True):
        model.add_sentence_pair(*pair)
    model.start_training()
    for _ in range(model.scheduled_iterations):
        model.train()
    model.end_training()
    return model
