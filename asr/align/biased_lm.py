"""A trigram model that expects the script, and lets other speech through at a fixed cost.

`segmul build` would not do: nearly all of a script's n-grams are seen once, and its smoothing
discounts those to almost nothing.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from segmul.files.writing import write_lines

_END = 0.1
"""The chance of `</s>` after any word, since a clip may end anywhere."""
_BACKOFF = 0.1
_RAREST = 0.2
"""The count of a word that is not in the script."""


def write_biased_lm(
    path: Path, scripts: Iterable[Sequence[str]], others: Iterable[str], escape: float
) -> None:
    """`escape` is the share of probability for words that do not follow the script."""
    ids: dict[str, int] = {}
    texts = [np.array([ids.setdefault(w, len(ids)) for w in each], np.int32) for each in scripts]
    words = list(dict.fromkeys([*ids, *others]))
    counts = np.maximum(np.bincount(np.concatenate(texts), minlength=len(words)), _RAREST)
    tables = [_ngrams(texts, order) for order in (2, 3)]
    ends = [len(np.unique(ngrams[:, :-1], axis=0)) for ngrams, _ in tables]

    def lines() -> Iterator[str]:
        yield from ("\\data\\", f"ngram 1={len(words) + 2}")
        for order, (ngrams, _), more in zip((2, 3), tables, ends, strict=True):
            yield f"ngram {order}={len(ngrams) + more}"
        yield from ("\n\\1-grams:", "-99\t<s>\t0", f"{math.log10(_END)}\t</s>")
        for word, chance in zip(words, counts / counts.sum(), strict=True):
            yield f"{math.log10(chance):.3f}\t{word}\t{math.log10(escape):.3f}"
        for order, (ngrams, chances) in enumerate(tables, 2):
            yield f"\n\\{order}-grams:"
            backoff, before = f"\t{math.log10(_BACKOFF)}" * (order == 2), None
            for ngram, chance in zip(ngrams, chances, strict=True):
                *history, last = (words[at] for at in ngram)
                if history != before:
                    yield f"{math.log10(_END)}\t{' '.join(before := history)} </s>"
                yield f"{math.log10(chance):.3f}\t{' '.join(history)} {last}{backoff}"
        yield "\n\\end\\"

    write_lines(path, lines())


def _ngrams(texts: Sequence[np.ndarray], order: int) -> tuple[np.ndarray, np.ndarray]:
    """Sorted, each with its probability given its history."""
    rows = [
        np.lib.stride_tricks.sliding_window_view(text, order)
        for text in texts
        if len(text) >= order
    ]
    found = np.concatenate([np.zeros((0, order), np.int32), *rows])
    ngrams, counts = np.unique(found, axis=0, return_counts=True)
    _, history = np.unique(ngrams[:, :-1], axis=0, return_inverse=True)
    history = history.ravel()
    return ngrams, counts / np.bincount(history, counts)[history] * (1 - _END - _BACKOFF)
