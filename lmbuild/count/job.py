"""What every stage of one build shares: the input, the cores and the memory."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from lmbuild.count.store import Budget
from segmul.errors import InputError
from segmul.paths import PathLike, Sources
from segmul.reading import Block
from segmul.sentences import sentence_blocks
from segmul.workers import Workers

_PROGRAM_BYTES = 200 << 20
_BYTES_PER_CORE = 64 << 20


@dataclass(frozen=True)
class Job:
    text: Sources
    workers: Workers
    budget: Budget

    @classmethod
    def within(
        cls,
        memory: int,
        text: Sources,
        workers: Workers,
        output: PathLike | None = None,
    ) -> Self:
        """What is spilled goes beside `output`: a system's temporary folder is often in memory."""
        cores = min(workers.cores, max(memory // 2 // _BYTES_PER_CORE, 1))
        spare = max(memory - _PROGRAM_BYTES - cores * _BYTES_PER_CORE, 0)
        # The other half is for what grows with the text: its vocabulary and the buckets in hand.
        budget = Budget(spare // 2, _folder_of(output))
        return cls(text, replace(workers, jobs=cores), budget)

    @property
    def name(self) -> str:
        """The input, for a message."""
        names = map(str, self.text) if isinstance(self.text, list | tuple) else [str(self.text)]
        return ", ".join("standard input" if name == "-" else name for name in names)

    def blocks(self) -> Iterator[Block]:
        return sentence_blocks(self.text, validate=False)


def _folder_of(output: PathLike | None) -> Path | None:
    if output is None or str(output) == "-":
        return None
    path = Path(output)
    if path.is_dir():
        raise InputError(f"{path}: is a folder. Give a file name for the output.")
    return None if path.exists() and not path.is_file() else path.resolve().parent
