"""From ARPA files to the scorer's tables."""

import unicodedata
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from lmbuild.arpa.levels import Level, Rows, probabilities, unigram_level
from lmbuild.arpa.read import read_arpa
from lmbuild.arpa.tree import NgramTree
from lmbuild.arpa.tree_search import first_children, sorted_rows
from lmbuild.segment.lexicon import Lexicon
from lmbuild.segment.spelling import pack_spellings
from lmbuild.text.detect import Lang, language_of
from lmbuild.text.languages import get_language
from lmbuild.text.languages.base import Language
from lmbuild.text.languages.unspaced import UnspacedLanguage
from lmbuild.unit_scorer.tables import HISTORY, NGRAM, NODE, NONE, PART, Records, Tables
from segmul.errors import InputError, examples, setting
from segmul.runtime.jit import kernel
from segmul.runtime.workers import Workers

_WORDS_THAT_TELL = 400
_LEAST_IN_SCRIPT = 0.2
"""Of the unigram probability of a model's words."""


def lay_out(models: Sequence[Path], lang: Lang, workers: Workers) -> tuple[Tables, Language]:
    """The parts' weights and prices of unknown units are left at 0."""
    parts = np.zeros(len(models), PART)
    ngrams: list[Records] = []
    histories: list[Records] = []
    tries: list[Records] = []
    node_units: list[str] = []
    for part, path in zip(parts, models, strict=True):
        tree = read_arpa(path, workers)
        lang = language = get_language(lang) if lang else _language_of(tree)
        entries = Lexicon.from_vocabulary(tree.vocabulary, language).entries()
        _check_script(tree, entries, language, path)
        words = sorted(entries, key=entries.__getitem__)
        ids = {word: at for at, word in enumerate(dict.fromkeys([*words, *tree.vocabulary]))}
        part["root"], part["empty"] = len(node_units), sum(map(len, histories))
        part["start_word"], part["end_word"] = ids["<s>"], ids["</s>"]
        part["unknown_word"], part["order"] = ids.get("<unk>", NONE), len(tree.levels)
        levels = _renumbered(tree.levels, np.array([ids[w] for w in tree.vocabulary], np.int32))
        del tree
        for contexts, listed in _rows(levels, sum(map(len, ngrams)), int(part["empty"])):
            histories.append(contexts)
            ngrams.append(listed)
        trie, last_units = _trie([tuple(entries[word]) for word in words], len(node_units))
        tries.append(trie)
        node_units += last_units
    units = sorted(set(node_units) - {""})
    unit_ids = {unit: at for at, unit in enumerate(units)}
    nodes = np.concatenate(tries)
    nodes["unit"] = [unit_ids.get(unit, NONE) for unit in node_units]
    rows = np.concatenate(ngrams), np.concatenate(histories)
    return Tables(parts, *rows, nodes, *pack_spellings(units)), language


def _language_of(tree: NgramTree) -> Language:
    likeliest = np.argsort(-tree.levels[0].logprob, kind="stable")[:_WORDS_THAT_TELL]
    return language_of([tree.vocabulary[word] for word in likeliest])


def _renumbered(levels: list[Level], ids: Rows) -> Iterator[Level]:
    """The levels, which it uses up, with word `n` numbered `ids[n]`."""
    unigrams, order = levels.pop(0), np.argsort(ids)
    yield unigram_level(unigrams.logprob[order], unigrams.backoff[order])
    rows = ids
    while levels:
        level = levels.pop(0)
        level = replace(
            level, prefix=rows[level.prefix], suffix=rows[level.suffix], word=ids[level.word]
        )
        chosen = sorted_rows(level.prefix, level.word, len(rows), len(ids))
        yield Level(*(column[chosen] for column in vars(level).values()))
        rows = np.empty_like(chosen)
        rows[chosen] = np.arange(len(chosen), dtype=np.int32)


def _rows(levels: Iterator[Level], first_ngram: int, empty: int) -> list[tuple[Records, Records]]:
    """For each order, its histories and its n-grams."""
    found: list[tuple[Records, Records]] = []
    first_history, below = empty, None
    for level in levels:
        histories, ngrams = (
            np.empty(len(below) if below is not None else 1, HISTORY),
            np.empty(len(level), NGRAM),
        )
        ngrams["word"], ngrams["probability"] = level.word, probabilities(level.logprob)
        ngrams["gain"] = ngrams["probability"]
        if below is None:
            histories["shorter"], histories["backoff"] = NONE, 0
        else:
            shorter_histories, shorter_ngrams = found[-1]
            histories["shorter"] = first_history - len(shorter_histories) + below.suffix
            histories["backoff"] = probabilities(below.backoff)
            backoffs = histories["backoff"].astype(float)[level.prefix]
            ngrams["gain"] -= backoffs * shorter_ngrams["probability"][level.suffix]
        first = first_children(level.prefix, len(histories))
        _sum_within(ngrams, first)
        histories["first"], histories["stop"] = first_ngram + first[:-1], first_ngram + first[1:]
        first_history, first_ngram = first_history + len(histories), first_ngram + len(ngrams)
        histories["longer"] = first_history + first[:-1]
        found.append((histories, ngrams))
        below = level
    found[-1][0]["longer"] = NONE
    return found


@kernel
def _sum_within(ngrams: Records, first: Rows) -> None:
    """A sum for each history, since one over all would lose the small probabilities."""
    for history in range(len(first) - 1):
        for row in range(first[history] + 1, first[history + 1]):
            ngrams[row]["gain"] += ngrams[row - 1]["gain"]


def _trie(words: list[tuple[str, ...]], root: int) -> tuple[Records, list[str]]:
    """The nodes of sorted words, level by level, and the last unit of each."""
    spans = [(0, 0, len(words))]
    nodes, last_units = [], [""]
    for depth, first, stop in spans:  # which grows meanwhile
        is_word = first < stop and len(words[first]) == depth
        first_child, word = len(spans), first + is_word
        while word < stop:
            *beginning, unit = words[word][: depth + 1]
            after = bisect_left(words, (*beginning, unit + "\0"), word, stop)
            spans.append((depth + 1, word, after))
            last_units.append(unit)
            word = after
        nodes.append((NONE, root + first_child, root + len(spans), first, stop, is_word))
    return np.array(nodes, NODE), last_units


def _check_script(
    tree: NgramTree, entries: dict[str, list[str]], language: Language, path: Path
) -> None:
    if not entries:
        raise InputError(f"{path}: has no words. Build the model again, from text that has some.")
    mass = dict(zip(tree.vocabulary, probabilities(tree.levels[0].logprob).tolist(), strict=True))
    foreign = [word for word, units in entries.items() if not _in_script(units[0], language)]
    if sum(map(mass.__getitem__, foreign)) > (1 - _LEAST_IN_SCRIPT) * sum(mass[w] for w in entries):
        raise InputError(
            f"{path}: its words ({examples(sorted(foreign, key=lambda word: -mass[word]), 3)}) are "
            f"not in the script of '{language.code}'. Check {setting('lang')} and the model."
        )


def _in_script(unit: str, language: Language) -> bool:
    if isinstance(language, UnspacedLanguage):
        return language.in_script(unit)
    return language.code != "vi" or unicodedata.name(unit[0], "").startswith("LATIN")
