"""The real whisper-tiny on human speech. Its output is pinned, so that a refactoring shows.

After a change that is meant to alter it, record it with `python -m tests.asr.test_real_whisper`.
"""

import json
import lzma
import os
import tempfile
from functools import partial
from itertools import islice
from pathlib import Path

import pytest

from segmul import BuildSettings, FusionSettings, build_model, decode_corpus, read_corpus
from tests.asr.checkpoints import WHISPER_TINY

PINNED = Path(__file__).with_name("whisper-tiny.json")
SOURCES = {
    "vi": ("vi-fosd/dev.tsv", "vi-everyday/train.txt"),
    "th": ("th-speech/dev.tsv", "th-en/train.th"),
    "zh": ("zh-speech/dev.tsv", "zh-wiki/train.txt.xz"),
}


def small_model(corpora, lang, folder):
    source = corpora / SOURCES[lang][1]
    with (lzma.open if source.suffix == ".xz" else open)(source, "rt", encoding="utf-8") as lines:
        (folder / "text.txt").write_text("".join(islice(lines, 3000)), "utf-8")
    build_model(folder / "text.txt", folder / "lm.arpa", BuildSettings(lang=lang, preset="best"))
    return folder / "lm.arpa"


def transcripts(corpora, lang, folder):
    clips = read_corpus(corpora / SOURCES[lang][0])[:4]
    decode = partial(decode_corpus, lang=lang, settings=FusionSettings(exact=True))
    return {
        name: list(decode(clips, WHISPER_TINY, lm).hypotheses.values())
        for name, lm in (("alone", None), ("with a word model", small_model(corpora, lang, folder)))
    }


@pytest.mark.parametrize("lang", SOURCES)
def test_the_transcripts_are_the_pinned_ones(corpora, lang, tmp_path):
    assert transcripts(corpora, lang, tmp_path) == json.loads(PINNED.read_bytes())[lang]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(os.environ["SEGMUL_CORPORA"])
        found = {lang: transcripts(root, lang, Path(scratch)) for lang in SOURCES}
    PINNED.write_text(json.dumps(found, ensure_ascii=False, indent=1) + "\n", "utf-8")
