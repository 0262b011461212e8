"""The sizes and limits of pocketsphinx's binary language model."""

from collections.abc import Sequence

MAGIC = b"Trie Language Model"
BINS = 1 << 16
MAX_NGRAMS = (1 << 25) - 2
"""Of any one order. With more, pocketsphinx loads the model and then crashes."""
SEARCH_ORDER = 3


def packed_bytes(counts: Sequence[int], order: int) -> int:
    """The room that the n-grams of `order` take: word, probability, back-off, first child."""
    bits = counts[0].bit_length() + 16
    if order < len(counts):
        bits += 16 + counts[order].bit_length()
    return ((counts[order - 1] + 1) * bits + 7) // 8 + 8
