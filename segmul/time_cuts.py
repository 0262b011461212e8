"""Deals a recording's timed words among the segments of a reference, as sclite does."""

import math
from array import array
from collections import deque
from collections.abc import Sequence
from operator import attrgetter

from segmul.transcript_formats.entry import Entry, TimedWord


def words_by_segment(segments: Sequence[Entry], words: Sequence[TimedWord]) -> dict[str, str]:
    """A word goes to the first segment that ends after its middle, or else to the last.

    So a word in a pause is an insertion in the next segment. Ignored segments swallow theirs.
    """
    left = deque(sorted(words, key=attrgetter("start")))
    ordered = sorted(segments, key=attrgetter("start"))
    texts = {}
    for segment in ordered:
        end = math.inf if segment is ordered[-1] or segment.end is None else segment.end
        end = array("f", [end])[0]  # as in sclite, which matters to a middle that falls on it
        own = []
        while left and left[0].middle < end:
            own.append(left.popleft().text)
        if segment.is_scored:
            texts[str(segment.id)] = " ".join(own)
    return texts
