"""What every stage of one build shares: the input, the cores and the memory."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

from lmbuild.store import PROGRAM_BYTES, Budget, spill_folder
from segmul.files.paths import PathLike, Sources
from segmul.files.reading import Block
from segmul.runtime.workers import Workers
from segmul.transcripts.sentences import sentence_blocks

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
        cores = min(workers.cores, max(memory // 2 // _BYTES_PER_CORE, 1))
        spare = max(memory - PROGRAM_BYTES - cores * _BYTES_PER_CORE, 0)
        # The rest is for what grows with the text: its vocabulary and the buckets in hand. To
        # spill costs little, since the system keeps the file in any memory that is free.
        budget = Budget(spare // 6, spill_folder(output))
        return cls(text, replace(workers, jobs=cores), budget)

    @property
    def name(self) -> str:
        """The input, for a message."""
        names = map(str, self.text) if isinstance(self.text, list | tuple) else [str(self.text)]
        return ", ".join("standard input" if name == "-" else name for name in names)

    def blocks(self) -> Iterator[Block]:
        return sentence_blocks(self.text, validate=False)
