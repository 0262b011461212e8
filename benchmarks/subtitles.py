"""How many line breaks of subtitles fall inside a gold word.

    python benchmarks/subtitles.py th DEV.seg.txt TRAIN.seg.txt

The sentences of DEV are timed at five units a second. TRAIN stands for a language model's words.
"""

import re
import sys
from itertools import accumulate, chain, pairwise

from lmbuild.text.languages import get_language
from segmul.files.reading import read_lines
from segmul.transcripts.layout import SubtitleLayout, make_cues

STEP, PAUSE = 0.2, 0.3


def timed(sentences, language, pause):
    """As Whisper gives them: a word for each unit, with no sign of where gold words end."""
    time = 0.0
    for words in sentences:
        if language.joiner:
            units = re.sub(r" ([,.?!])", r"\1", " ".join(words)).replace("_", " ").split()
        else:
            text = "".join(words)
            cuts = [start for start, _ in language.spans(text)[1:]]
            units = [text[first:stop] for first, stop in pairwise([0, *cuts, len(text)])]
        for unit in units:
            yield unit, time, time + STEP, not language.joiner
            time += STEP
        time += pause


def ends(pieces):
    return list(accumulate(len(re.sub("[ _]", "", piece)) for piece in pieces))


def main(lang, dev, train):
    language = get_language(lang)
    gold = [line.split() for line in read_lines(dev)]
    bare = [[word for word in words if any(map(str.isalnum, word))] for words in gold]
    known = {word.lower() for line in read_lines(train) for word in line.split()}
    for name, sentences, pause, vocabulary in [
        ("as written", gold, PAUSE, ()),
        ("no punctuation or pause", bare, 0, ()),
        ("the same, with a vocabulary", bare, 0, known),
    ]:
        cues = make_cues([[*timed(sentences, language, pause)]], SubtitleLayout(), vocabulary)
        breaks = ends(line for cue in cues for line in cue.lines)[:-1]
        inside = set(breaks) - set(ends(chain(*sentences)))
        print(f"{name}: {len(inside) / len(breaks):.1%} of {len(breaks)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
