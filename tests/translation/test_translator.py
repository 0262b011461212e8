import json
import random
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest

from lmbuild import InputError, SegmulWarning, Workers
from tests.translation.toy import WORDS, pairs, write_lines, write_pairs
from translation import TranslatorSettings, load_translator, train_translator
from translation.bleu import bleu, ngrams_of, statistics
from translation.features import NAMES
from translation.pairs import read_pairs
from translation.tokens import target_text, target_tokens
from translation.tune import tune

pytestmark = pytest.mark.filterwarnings("ignore:Kneser-Ney discounts")

ONE = Workers(jobs=1)
UNSEEN = [pair for pair in pairs(40, seed=1) if pair not in pairs(200)]
SOURCES, TARGETS = ["".join(words) for words, _ in UNSEEN], [line for _, line in UNSEEN]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("แปล 'ไทย'")
    settings = TranslatorSettings(words=write_lines(folder / "words.txt", WORDS))
    files = write_pairs(folder, "train", pairs(200))
    report = train_translator(*files, folder / "model", settings, workers=ONE)
    assert (report.pairs, report.dev_pairs) == (200, 20) and report.dev_bleu > 90
    return folder


@pytest.fixture(scope="module")
def translator(folder):
    return load_translator(folder / "model")


def test_it_learns_words_their_order_and_their_case(translator):
    assert translator.translate(SOURCES) == TARGETS


def test_spaces_in_the_source_change_nothing(translator):
    assert translator.translate(" ".join(words) for words, _ in UNSEEN) == TARGETS


@pytest.mark.parametrize("unknown", ["ฮูฮู", "iPhone", "3.14", "|", "<", "😀"])
def test_unknown_words_pass_through_as_typed(translator, unknown):
    [line] = translator.translate([f"คนซื้อ{unknown}"])
    assert unknown in line and "man buys" in line


NOT_LANGUAGE = [
    *("-5", "−2.5", "+7%", "-$1,200", "9:00-11:30", "2024-03-05", "A320", "COVID-19", "v1.2.3"),
    *("081-234-5678", "+66 81 234 5678", "(02) 123-4567", "@some_one", "{user_name}", "%1$s"),
    *("first_last+x@example.co.th", "example.com/a_b", "https://a.example/x_(y)?q=1&r=a|b#top"),
    *("shop.la/x", "10.0.0.1:8080", "/usr/bin/env", "C:\\Users\\a_b", "my_report_v2.pdf", "@a.b"),
    *("+66 (0)2 123 4567", "%(name)s", "%.2f", "C++", "1e-5"),
]


@pytest.mark.parametrize("text", NOT_LANGUAGE)
def test_what_is_not_language_is_copied_whole(translator, text):
    lines = translator.translate([text, f"คนซื้อ{text}", f"คนซื้อ {text}. รถใหม่"], workers=ONE)
    assert lines[0] == text
    assert all(text in line and "man buys" in line for line in lines[1:])
    assert target_text(target_tokens(f"to {text}, too"), capital=False) == f"to {text}, too"


def test_tags_stay_around_their_words(translator):
    link = '<a href="a_b.html" title="x , y">'
    [line] = translator.translate([f"<b>คนดี</b>ซื้อ{link}รถใหม่</a>"], workers=ONE)
    assert re.fullmatch(
        rf"<b>(The good|Good) man\.?</b> buys.* {link}(the )?new car\.?</a>", line
    ), line


def test_a_hyphen_after_a_name_is_no_minus_sign(translator):
    assert "-19" not in translator.reader("โควิด-19").units


def test_empty_and_long_lines_keep_their_place(segmul, folder, tmp_path):
    lines = ["", SOURCES[0], " \t", "".join(SOURCES * 5), "ฮู" * 500, "a\x85b\u2028c", SOURCES[1]]
    done = segmul("translate", write_lines(tmp_path / "in", lines), "--model", folder / "model")
    empty, first, blank, long, unknown, _, last = done.out.splitlines()
    assert (empty, first, blank, last) == ("", TARGETS[0], "", TARGETS[1])
    assert long.count("buys") == 5 * "".join(TARGETS).count("buys")
    assert unknown.count("ฮู") == 500


def test_the_command_gives_the_same_bytes_on_two_cores(segmul, folder, tmp_path):
    given = folder / "train.th", folder / "train.en", "--words", folder / "words.txt"
    done = segmul("train-translator", *given, "-o", tmp_path, "-j", 2, "--json")
    assert json.loads(done.out)["pairs"] == 200
    for file in (folder / "model").iterdir():
        assert (tmp_path / file.name).read_bytes() == file.read_bytes()


def test_tuning_mends_weights_that_drop_words(translator):
    weights = translator.weights.copy()
    weights[NAMES.index("words")] -= 6
    terse = replace(translator, weights=weights)
    assert len({*terse.translate(SOURCES)} & {*TARGETS}) < 0.5 * len(TARGETS)
    tuned, score = tune(terse, SOURCES, list(map(target_tokens, TARGETS)), ONE)
    assert len({*tuned.translate(SOURCES)} & {*TARGETS}) > 0.9 * len(TARGETS) and score > 95


@pytest.mark.parametrize(
    ("lang", "letters", "gap", "segmented"),
    [
        ("vi", ["học sinh", "đọc", "sách", "mới", "và", "viết thư"], " ", False),
        ("zh", ["学生", "读", "书", "新", "和", "写信"], "", False),
        ("km", ["សិស្ស", "អាន", "សៀវភៅ", "ថ្មី", "និង", "សរសេរ"], "", False),
        ("generic", ["NULL", "liest", "Buch", "neu", "und", "|||"], " ", True),
    ],
)
def test_every_language_works(tmp_path, lang, letters, gap, segmented):
    english = dict(zip(letters, ["pupil", "reads", "book", "new", "&", "writes"], strict=True))
    chance = random.Random(0)
    lines = [chance.sample(letters, 3) for _ in range(60)] + [letters]
    made = [(words, " ".join(map(english.get, words))) for words in lines]
    words = None if segmented else write_lines(tmp_path / "words", letters)
    settings = TranslatorSettings(lang=lang, words=words, segmented=segmented)
    files = write_pairs(tmp_path, "train", made[:-1], gap)
    with pytest.warns(SegmulWarning, match="nothing is tuned"):
        train_translator(*files, tmp_path / "model", settings, workers=ONE)
    assert load_translator(tmp_path / "model").translate([gap.join(letters)]) == [made[-1][1]]


def test_pairs_that_cannot_be_aligned_are_named(segmul, tmp_path):
    made = [*pairs(30), ([], "Alone."), ([], ""), (["ดี"] * 201, "Good.")]
    files = write_pairs(tmp_path, "train", made)
    dev = write_pairs(tmp_path, "dev", pairs(12))
    done = segmul("train-translator", *files, "--dev", *dev, "-o", tmp_path / "model")
    assert done.code == 0 and "left out 2 pairs" in done.err and "lines 31, 33" in done.err
    assert "from 30 sentence pairs" in done.err and "on the 12" in done.err


@pytest.mark.parametrize("lost", [[0], [57], [57, 58, 59], [57, 150], [199]])
@pytest.mark.parametrize("side", [0, 1])
def test_sides_of_unequal_length_are_refused_with_the_place(tmp_path, side, lost):
    lengths = np.random.default_rng(0).integers(2, 30, 200)
    sides = [["ดี" * n for n in lengths], ["ok " * (n + n % 3) for n in lengths]]
    sides[side] = [line for at, line in enumerate(sides[side]) if at not in lost]
    with pytest.raises(InputError, match=f"has {200 - len(lost)}") as caught:
        read_pairs(write_lines(tmp_path / "a", sides[0]), write_lines(tmp_path / "b", sides[1]))
    assert abs(int(str(caught.value).split("near line ")[1].split()[0]) - 1 - lost[0]) <= 8


@pytest.mark.parametrize(
    ("source", "target", "message"),
    [
        (["I eat rice."], ["ฉันกินข้าว"], "swapped"),
        (["I eat rice."], ["Tôi ăn cơm."], "swapped"),
        (["ฉันกินข้าว"], ["ฉันกินข้าว"], "the same text"),
        (["ฉันกินข้าว"], [" "], "holds no text"),
        (["ดี" * 201], ["Good."], "one sentence on each line"),
    ],
)
def test_bad_pairs_are_refused_before_any_work(segmul, tmp_path, source, target, message):
    files = write_lines(tmp_path / "a", source), write_lines(tmp_path / "b", target)
    done = segmul("train-translator", *files, "-o", tmp_path / "model")
    assert done.code == 2 and message in done.err and not (tmp_path / "model").exists()


def test_a_damaged_model_is_refused_and_other_line_ends_are_not(segmul, folder, tmp_path):
    model = shutil.copytree(folder / "model", tmp_path / "model")
    text = write_lines(tmp_path / "in", SOURCES[:1])
    for file in sorted(model.iterdir()):
        whole = file.read_bytes()
        for damage in whole[: len(whole) // 2], b"", b"[1]", whole.replace(b"1", b"-1"), None:
            file.unlink() if damage is None else file.write_bytes(damage)
            done = segmul("translate", text, "--model", model)
            assert done.code == 2 and file.name in done.err and not done.out
        file.write_bytes(b"\xef\xbb\xbf" + whole.replace(b"\n", b"\r\n"))
    assert segmul("translate", text, "--model", model).out == f"{TARGETS[0]}\n"
    (model / "translator.json").write_text('{"version": 99}')
    assert "Upgrade segmul" in segmul("translate", text, "--model", model).err


@pytest.mark.parametrize(
    "line", ['He said "no, thanks" (twice) & left.', "It's $3.50, or 10% of a well-known [sum]!"]
)
def test_target_text_comes_back_from_its_tokens(line):
    assert target_text(target_tokens(line), capital=False) == line


def test_the_bleu_of_tuning_is_sacrebleus():
    sacrebleu = pytest.importorskip("sacrebleu")
    lines = [line.replace("big ", "").replace("ox", "the") for line in TARGETS]
    references = map(target_tokens, TARGETS)
    rows = [
        statistics(target_tokens(line), ngrams_of(right), len(right))
        for line, right in zip(lines, references, strict=True)
    ]
    wanted = sacrebleu.corpus_bleu(lines, [TARGETS], lowercase=True).score
    assert bleu(np.sum(rows, axis=0)) == pytest.approx(wanted) and wanted < 90
