"""Properties of scoring on real text in all four languages, and agreement with sclite."""

import json
import random
import re
import shutil
import subprocess
import unicodedata
from itertools import groupby, islice

import pytest

from eval.error_rate import score
from lmbuild.segment.text import SegmentSettings, segment_lines
from lmbuild.segment.wordlist import read_lexicon, read_words
from lmbuild.text.languages import get_language
from lmbuild.text.languages.choices import CLOSE, OPEN, OR
from segmul.files.reading import read_lines

TEXTS = {
    "vi": "vi-news/dev.txt",
    "th": "th/dev.seg.txt",
    "km": "km/dev.seg.txt",
    "zh": "zh-pd1998/dev.seg.txt",
}
each_language = pytest.mark.parametrize("lang", TEXTS)


def sentences(corpora, lang, count=200):
    lines = (line for line in read_lines(corpora / TEXTS[lang]) if 10 < len(line) < 200)
    return list(islice(lines, count))


def any_reading(choices, rng):
    """One path through the choices, from the innermost outwards."""
    text, innermost = " ".join(choices), re.compile(rf"\{OPEN}([^{OPEN}{CLOSE}]*)\{CLOSE}")
    while OPEN in text:
        text = innermost.sub(lambda found: rng.choice(found[1].split(OR)), text)
    return text


def respellings(line, language, rng):
    marks = ["<v-noise>", "[cough]", "++UM++", "<sil>", "-N", "</s>", "<|endoftext|>"]
    units = language.units(line)
    yield language.normalize(line)
    yield unicodedata.normalize("NFD", line)
    yield "".join(chr(ord(c) + 0xFEE0) if c.isascii() and c.isalnum() else c for c in line)
    yield f"<s> \x1b[1m{line}\x1b[0m <eos>"
    yield " ".join(f"{unit}(2) {rng.choice(marks)}" for unit in units)
    yield any_reading(language.choices(line), rng)
    if not language.joiner:
        yield " ".join(" ".join(unit) if language.in_script(unit) else unit for unit in units)


@each_language
def test_equivalent_spellings_have_no_errors(corpora, lang):
    rng, language = random.Random(0), get_language(lang)
    for line in sentences(corpora, lang):
        heard = dict(enumerate(respellings(line, language, rng)))
        said = dict.fromkeys(heard, line)
        for sides in (said, heard), (heard, said):
            wrong = [heard[u.id] for u in score(*sides, lang).utterances if u.edits.errors]
            assert not wrong, line


@each_language
def test_another_unit_is_an_error(corpora, lang):
    rng, language = random.Random(0), get_language(lang)
    other = {"vi": "khuỷu", "th": "ฮู้", "km": "ឡោះ", "zh": "鼯"}[lang]
    for line in sentences(corpora, lang):
        units = language.units(line)
        units[rng.randrange(len(units))] = other
        assert score({"u": line}, {"u": " ".join(units)}, lang).edits.errors, line


@each_language
def test_another_figure_is_an_error(lang):
    rng, language = random.Random(0), get_language(lang)
    for _ in range(300):
        number = rng.randrange(10 ** rng.randrange(1, 9))
        other = number + 10 ** rng.randrange(len(str(number)))
        heard = {"same": str(number), "other": str(other)}
        heard = {name: any_reading(language.choices(text), rng) for name, text in heard.items()}
        same, different = score(dict.fromkeys(heard, str(number)), heard, lang).utterances
        assert same.edits.errors == 0 < different.edits.errors, (number, heard)


@each_language
def test_normalising_real_text_twice_changes_nothing(corpora, lang):
    normalize = get_language(lang).normalize
    for line in map(normalize, sentences(corpora, lang, 1000)):
        assert normalize(line) == line


@pytest.mark.parametrize(
    "name", ["vi-words/Viet39K.txt", "th/words.txt", "km/words-with-counts.txt", TEXTS["zh"]]
)
def test_each_listed_word_segments_to_itself(corpora, tmp_path, name):
    path = corpora / name
    if name == TEXTS["zh"]:
        words = set(path.read_text("utf-8").split())
        (path := tmp_path / "words.txt").write_text("\n".join(sorted(words)), "utf-8")
    lexicon, entries = read_lexicon(path), read_words(path)
    assert len(entries) == len([line for line in read_lines(path) if line.strip()])
    language = lexicon.language
    cut = segment_lines(entries, lexicon, SegmentSettings(method="longest"))

    def parts(entry):
        phrases = groupby(language.marked_units(entry), bool)
        return [language.word(list(units)) for is_phrase, units in phrases if is_phrase]

    assert not [e for e, c in zip(entries, cut, strict=True) if c.split() != parts(e)]
    assert {word for entry in entries for word in parts(entry)} <= set(lexicon.words)


def damaged(units, others, rng):
    for unit in units:
        chance = rng.random()
        yield from [] if chance < 0.04 else [rng.choice(others)] if chance < 0.1 else [unit]
        yield from [rng.choice(others)] if rng.random() < 0.03 else []


def sclite(*arguments):
    """Errors, and the reference's length."""
    program = ["sclite"] if shutil.which("sclite") else ["sctk", "sclite"]
    if not shutil.which(program[0]):
        pytest.skip("sclite is not installed")
    command = [*program, *map(str, arguments), "-e", "utf-8", "-s", "-D", "-o", "pra", "stdout"]
    report = subprocess.run(command, capture_output=True, check=True).stdout
    rows = re.findall(rb"Scores: \(#C #S #D #I\) (\d+) (\d+) (\d+) (\d+)", report)
    hits, wrong, deleted, inserted = (sum(map(int, column)) for column in zip(*rows, strict=True))
    return wrong + deleted + inserted, hits + wrong + deleted


@each_language
@pytest.mark.parametrize("formats", [("trn", "trn"), ("stm", "ctm")], ids=" ".join)
def test_totals_equal_sclites(corpora, segmul, tmp_path, lang, formats):
    rng, language = random.Random(0), get_language(lang)
    # sclite knows nothing of look-alikes or of the sign that repeats a word.
    said = [
        [language.look_alike(unit) for unit in language.units(line) if unit != language.repeater]
        for line in sentences(corpora, lang)
    ]
    others = [unit for units in said for unit in units]
    references, hypotheses = [], []
    for at, units in enumerate(said):
        heard = list(damaged(units, others, rng))
        if "trn" in formats:
            references.append(f"{' '.join(units)} (s_{at})")
            hypotheses.append(f"{' '.join(heard)} (s_{at})")
            continue
        marked = [rng.choices([u, f"({u})", f"{{ {u} / zz }}"], [30, 1, 1])[0] for u in units]
        references.append(f"talk 1 s {at * 100} {at * 100 + 90} <o,f0,male> {' '.join(marked)}")
        hypotheses += [f"talk 1 {at * 100 + n / 2:.2f} 0.4 {unit}" for n, unit in enumerate(heard)]
    ref, hyp = tmp_path / f"ref.{formats[0]}", tmp_path / f"hyp.{formats[1]}"
    for path, lines in (ref, references), (hyp, hypotheses):
        path.write_text("\n".join(lines) + "\n", "utf-8")
    ids = ["-i", "spu_id"] if "trn" in formats else []
    theirs = sclite("-r", ref, formats[0], "-h", hyp, formats[1], *ids)
    ours = json.loads(segmul("score", ref, hyp, "--json").out)
    errors = ours["substitutions"] + ours["deletions"] + ours["insertions"]
    assert (errors, ours["reference_length"]) == theirs
