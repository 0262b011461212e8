"""Warnings of test material that also occurs in training, which flatters a recogniser."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from lmbuild.text.encode import LINE_END, PUNCTUATION, Encoder, Shard
from lmbuild.text.languages import get_language
from recipes.runner.plan import Plan
from recipes.runner.speech import Corpora
from segmul.errors import examples, warn
from segmul.transcripts.sentences import read_sentences, sentence_blocks

Sentence = tuple[int, ...]


def plan_leak_checks(plan: Plan, corpora: Corpora) -> None:
    recipe = plan.recipe
    held_out = {f"the test set '{test.name}'": test.references for test in corpora.tests}
    if recipe.text.dev:
        lines = enumerate(read_sentences(recipe.text.dev), 1)
        held_out["the dev text"] = {f"line {number}": line for number, line in lines}
    texts = [*recipe.text.train, *(path for entry in recipe.lm for path in entry.text)]
    texts = list(dict.fromkeys(texts))

    def check(_: Path) -> None:
        _warn_of_sentences(plan, texts, held_out)

    if held_out and texts and recipe.lm:
        plan.add("leaks", "look for test sentences in the text", [texts, held_out], check)
    _warn_of_speech(plan, corpora)


def _warn_of_speech(plan: Plan, corpora: Corpora) -> None:
    if corpora.train is None:
        return
    normalize = get_language(plan.recipe.lang).normalize
    speakers = {utterance.speaker for utterance in corpora.train.utterances} - {None, ""}
    sentences = set(map(normalize, corpora.train.references.values())) - {""}
    for test in corpora.tests:
        if heard := sorted({str(u.speaker) for u in test.utterances if u.speaker in speakers}):
            warn(
                f"the test set '{test.name}' shares {len(heard)} of its speakers with the "
                f"training audio ({examples(heard)}). Expect more errors on new voices."
            )
        if read := [name for name, text in test.references.items() if normalize(text) in sentences]:
            _warn_of(f"the test set '{test.name}'", read, "training transcripts")


def _warn_of_sentences(
    plan: Plan, texts: Sequence[Path], held_out: dict[str, dict[str, str]]
) -> None:
    encoder = Encoder(get_language(plan.recipe.lang))
    names = [(part, name) for part, lines in held_out.items() for name in lines]
    shard = encoder.encode(held_out[part][name] for part, name in names)
    wanted = np.unique(_line_sums(shard))
    found: set[Sentence] = set()
    for text in encoder.shards(sentence_blocks(texts), plan.workers, "Checking"):
        found.update(_sentences(text, np.isin(_line_sums(text), wanted)))
    leaked = defaultdict(list)
    every_line = np.ones(len(names), np.bool_)
    for (part, name), sentence in zip(names, _sentences(shard, every_line), strict=True):
        if sentence and sentence in found:
            leaked[part].append(name)
    for part, ids in leaked.items():
        _warn_of(part, ids, "training text")


def _line_sums(shard: Shard) -> NDArray[np.int64]:
    """Equal for equal sentences, so that only a few lines need a closer look."""
    units = np.where(shard == PUNCTUATION, 0, shard).astype(np.int64)
    sums: NDArray[np.int64] = np.diff(np.cumsum(units**3)[shard == LINE_END], prepend=0)
    return sums


def _sentences(shard: Shard, chosen: NDArray[np.bool_]) -> Iterator[Sentence]:
    edges = np.concatenate([[0], np.flatnonzero(shard == LINE_END) + 1])
    for line in np.flatnonzero(chosen):
        units = shard[edges[line] : edges[line + 1] - 1]
        yield tuple(units[units != PUNCTUATION].tolist())


def _warn_of(part: str, ids: list[str], where: str) -> None:
    warn(
        f"{part} shares {len(ids)} of its sentences with the {where} ({examples(ids)}). "
        "Remove them from one or the other."
    )
