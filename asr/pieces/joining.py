"""One result from those of a recording's pieces."""

from collections.abc import Sequence

from asr.recogniser import Recognition


def joined(pieces: Sequence[tuple[float, Recognition]]) -> Recognition:
    """Each piece comes with its start. A silent piece among others is no fault."""
    if len(pieces) == 1:
        return pieces[0][1]
    words = [word.later(start) for start, piece in pieces for word in piece.words]
    lattice = None
    if lattices := [(start, piece.lattice) for start, piece in pieces if piece.lattice]:
        from asr.lattice.alternatives import in_sequence

        lattice = in_sequence(lattices)
    faults = (piece.fault for _, piece in pieces if piece.fault and (piece.words or not words))
    return Recognition(
        words, lattice, next(faults, None), sum(piece.cpu_seconds for _, piece in pieces)
    )
