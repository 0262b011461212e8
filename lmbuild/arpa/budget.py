"""The memory for work on finished models, of which only the highest order can go to disk."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from lmbuild.arpa.layout import declared_counts
from lmbuild.build_settings import parse_memory
from lmbuild.store import PROGRAM_BYTES, Budget, spill_folder
from segmul.errors import InputError, setting
from segmul.files.paths import PathLike
from segmul.runtime.workers import Workers

_LEAST_STORED = 16 << 20  # so that small models never touch the disk
_BYTES_PER_CORE = 48 << 20
_BYTES_PER_WORD = 300
_BYTES_PER_HISTORY = 56
_MORE_FOR_EACH_MODEL = 12


def model_budget(
    models: Sequence[Path], output: PathLike | None, memory: str | None, workers: Workers
) -> tuple[Budget, Workers]:
    """What may be stored in `memory`, and the workers that fit beside it."""
    folder = spill_folder(output)
    if memory is None:
        return Budget(_LEAST_STORED, folder), workers
    allowed = parse_memory(memory)
    for model in models:
        if str(model) == "-" or (model.exists() and not model.is_file() and not model.is_dir()):
            raise InputError(
                f"{model}: a pipe's size is not known in advance. Save it first, or leave out "
                f"{setting('memory')}."
            )
    counts = list(map(declared_counts, models))
    histories = sum(sum(each[: max(map(len, counts)) - 1]) for each in counts)
    needed = PROGRAM_BYTES + _BYTES_PER_CORE + _BYTES_PER_WORD * sum(each[0] for each in counts)
    needed += histories * (_BYTES_PER_HISTORY + _MORE_FOR_EACH_MODEL * len(models))
    if allowed < needed:
        raise InputError(
            f"{setting('memory')} is {memory}, but the {histories:,} n-grams below the highest "
            f"order must stay in memory. Give {(needed >> 20) + 1}M or more."
        )
    spare = (allowed - needed) // 2
    return Budget(spare, folder), replace(
        workers, jobs=min(workers.cores, 1 + spare // _BYTES_PER_CORE)
    )
