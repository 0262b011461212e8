"""Whisper with and without hotwords: misses on rare words, the error rate, and the time.

A rare word has two units or more, and is not among the 5,000 commonest words of a training text.
The other words of a list are rare words of that text which nobody says.

pip install jieba       (it finds the words of the Chinese texts)
python benchmarks/hotwords.py [--model NAME] [--part dev] [--only errors|time] [--keep FOLDER]
"""

import os
import random
import shutil
import sys
import tempfile
from collections import Counter
from collections.abc import Iterable
from itertools import islice
from pathlib import Path

import jieba
from measure import SEGMUL, corpora, print_ratios, rounds_parser, take_turns, verdict

from asr import Utterance, decode_corpus, read_corpus
from eval import compare, score
from eval.error_rate import unit_key
from eval.keywords import Keywords
from lmbuild import get_language, read_lexicon, segment_lines
from segmul.files.reading import read_lines
from segmul.files.writing import write_lines

SPEECH = {
    "test": {"vi": "vi-other-speakers", "th": "th-speech", "zh": "zh-speech"},
    "dev": {"vi": "vi-fosd", "th": "th-speech", "zh": "zh-speech"},
}
TEXTS = {
    "vi": ["vi-news/train.txt.xz", "vi-everyday/train.txt"],
    "th": ["th/thaigov.txt.xz", "th/wiki.txt.xz", "th-en/train.th"],
    "zh": ["zh-wiki/train.txt.xz"],
}
WORDS = {"vi": "vi-words/Viet39K.txt", "th": "th/words.txt"}
LINES, COMMON, OTHERS, MANY = 100_000, 5000, 1000, 10_000


def words_of(lines: Iterable[str], lang: str) -> list[str]:
    language = get_language(lang)
    if lang == "zh":
        return [word for line in lines for word in jieba.cut(language.normalize(line))]
    cut = segment_lines(lines, read_lexicon(corpora() / WORDS[lang], lang))
    return [word.replace("_", " ") for line in cut for word in line.split()]


def write_lists(lang: str, clips: list[Utterance], folder: Path) -> None:
    """`rare` holds the said words, `unsaid` others, `mixed` both, and `many` 10,000 entries."""
    language, said = get_language(lang), [clip.text or "" for clip in clips]
    lines = (line for text in TEXTS[lang] for line in islice(read_lines(corpora() / text), LINES))
    counts = Counter(words_of(lines, lang))
    common = {word for word, _ in counts.most_common(COMMON)}

    def rare(words: Iterable[str]) -> list[str]:
        return sorted(word for word in set(words) - common if len(language.units(word)) > 1)

    spoken, all_said = rare(words_of(said, lang)), " ".join(map(language.normalize, said))
    unsaid = [word for word in rare(counts) if word not in all_said]
    random.Random(0).shuffle(unsaid)
    lists = {"rare": spoken, "unsaid": unsaid[:OTHERS], "mixed": spoken + unsaid[:OTHERS]}
    for name, words in (lists | {"many": (spoken + unsaid)[:MANY]}).items():
        write_lines(folder / f"{name}.txt", sorted(words))


def errors(model: str, lang: str, clips: list[Utterance], folder: Path) -> bool:
    said, scores = {clip.id: clip.text or "" for clip in clips}, []
    for hotwords in None, folder / "mixed.txt", folder / "unsaid.txt":
        found = decode_corpus(clips, model, lang=lang, hotwords=hotwords).hypotheses
        scores.append(score(said, found, lang, fold_scripts=True))
    language = get_language(lang)
    keywords = Keywords(read_lines(folder / "rare.txt"), language, unit_key(language, True))
    counts = [keywords.count(each) for each in scores]
    print(f"\n{lang}: {counts[0].said.total()} rare words are said\n")
    print("| list | missed | error rate | p |\n| --- | ---: | ---: | ---: |")
    for name, own, count in zip(("none", "mixed", "unsaid"), scores, counts, strict=True):
        p_value = compare(scores[0], own).p_value
        print(f"| {name} | {count.missed.total()} | {own.error_rate:.1f} | {p_value:.3f} |")
    plain, mixed, unsaid = (each.error_rate or 0.0 for each in scores)
    return all(
        [
            verdict("misses ÷ before", counts[1].missed.total() / counts[0].missed.total(), 0.5),
            verdict("error rate ÷ before", mixed / plain, 1),
            verdict("points that unsaid words cost", unsaid - plain, 0.3),
        ]
    )


def time(model: str, lang: str, corpus: Path, folder: Path, rounds: int) -> bool:
    """Whole processes on one core, with no cached encodings."""

    def forget() -> None:
        for encodings in Path(os.environ["SEGMUL_CACHE"]).glob("encoded-*"):
            shutil.rmtree(encodings)

    plain = [*SEGMUL, "decode", corpus, "--model", model, "--lang", lang, "--jobs", 1]
    forget()
    commands = {"none": plain, "many": [*plain, "--hotwords", folder / "many.txt"]}
    results = take_turns(commands, rounds, forget)
    print_ratios(results, "none")
    return verdict(f"{lang}: time", results["many"].seconds / results["none"].seconds, 1.1)


if __name__ == "__main__":
    parser = rounds_parser(__doc__)
    parser.add_argument("--model", default="hf:openai/whisper-small")
    parser.add_argument("--part", choices=SPEECH, default="test")
    parser.add_argument("--lang", choices=TEXTS, nargs="+", default=TEXTS)
    parser.add_argument("--only", choices=("errors", "time"))
    parser.add_argument("--keep", type=Path, help="Keeps the lists and the cache for the next run.")
    given, met = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["SEGMUL_CACHE"] = str(Path(given.keep or scratch, "cache"))
        for code in given.lang:
            manifest = corpora() / SPEECH[given.part][code] / f"{given.part}.tsv"
            utterances = read_corpus(manifest)
            own = Path(given.keep or scratch, f"{code}-{given.part}")
            if not (own / "many.txt").exists():
                own.mkdir(parents=True, exist_ok=True)
                write_lists(code, utterances, own)
            if given.only != "time":
                met.append(errors(given.model, code, utterances, own))
            if given.only != "errors":
                met.append(time(given.model, code, manifest, own, given.rounds))
    sys.exit(not all(met))
