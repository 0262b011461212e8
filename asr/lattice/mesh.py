"""Confusion networks in SRILM's word mesh format."""

from collections.abc import Iterator, Sequence
from itertools import count
from pathlib import Path

from asr.lattice.consensus import ConfusionNetwork
from asr.lattice.index import file_name
from segmul.files.writing import write_lines
from segmul.transcripts.timed_text import NAME_IN_PATH

Named = tuple[str, ConfusionNetwork]


def write_meshes(path: Path, networks: Sequence[Named]) -> None:
    """A file for each utterance if `path` holds `{name}`, or else one for them all."""
    if NAME_IN_PATH not in str(path):
        write_lines(path, _mesh(networks))
        return
    for named in networks:
        own = str(path).replace(NAME_IN_PATH, file_name(named[0]).removesuffix(".slf"))
        write_lines(own, _mesh([named]))


def _mesh(networks: Sequence[Named]) -> Iterator[str]:
    """SRILM reads one mesh from a file, so the slots are counted once and numbered throughout."""
    numbers = count()
    for at, (name, network) in enumerate(networks):
        yield f"name {name}"
        if at == 0:
            yield f"numaligns {sum(len(each.slots) for _, each in networks)}"
            yield "posterior 1"
        for slot in network.slots:
            choices = (f"{word or '*DELETE*'} {share:.6g}" for word, share in slot.items())
            yield f"align {next(numbers)} {' '.join(choices)}"
