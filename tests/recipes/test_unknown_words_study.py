import json
import sys

import pytest

from eval.results import load_results
from eval.unknown_words import Trial, oov_rate
from lmbuild.segment.lexicon import Lexicon
from tests.lmbuild.thai_text import KNOWN, LOANWORDS, sentences

SYSTEMS = ["Baseline", "Oracle", "L2R-ENT", "L2R-ENT+MI", "MA-ENT", "Both edges"]
# It knows each whole word, by its place in a list, and nothing else.
TRANSLATOR = f"""
import sys
words = {[*KNOWN, *LOANWORDS]!a}
open("called", "a").write(sys.argv[1] + "\\n")
for line in sys.stdin.buffer:
    print(*(f"w{{words.index(w)}}" if w in words else "x" for w in line.decode().split()))
"""


def translation(words):
    return " ".join(f"w{[*KNOWN, *LOANWORDS].index(word)}" for word in words)


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "ภาษา 'ไทย'"
    folder.mkdir()
    files = {
        "text.txt": map("".join, sentences(1500)),
        "words.txt": KNOWN,
        "gold.txt": map(" ".join, sentences(40, seed=1)),
        "english.txt": map(translation, sentences(40, seed=1)),
        "translate.py": [TRANSLATOR],
    }
    for name, lines in files.items():
        (folder / name).write_text("\n".join(lines) + "\n", "utf-8")
    return folder


def run(segmul, folder, tables):
    (folder / "recipe.toml").write_text(f'version = 1\nlang = "th"\n{tables}', "utf-8")
    return segmul("run", folder / "recipe.toml", "-o", folder / "out", "--jobs", "1")


def columns(folder, number):
    table = load_results(folder / "out").exhibits[number]
    return {
        header: {row[0]: row[at] for row in table.rows} for at, header in enumerate(table.columns)
    }


def translator(*arguments):
    pytest.importorskip("sacrebleu")
    return f'command = {json.dumps([sys.executable, *arguments])}\nreferences = "english.txt"\n'


STUDY = '[study.unknown_words]\ntext = "text.txt"\nwords = "words.txt"\ngold = "gold.txt"\n'


def test_the_reference_follows_the_list_but_for_the_unknown_words():
    lexicon = Lexicon.from_words([*KNOWN, "น้ำดี"], "th")
    trial = Trial.from_gold([], lexicon, {"a": "ฉัน กิน", "b": "น้ำ ดี ไมโครซอฟต์ 10 ok"}, 5)
    reference = trial.cut_test(trial.unknown_words)
    assert reference == {"b": ["น้ำดี", "ไมโครซอฟต์", "สิบ", "ok"]}
    assert oov_rate(reference, {"น้ำดี", "สิบ"}, lexicon.language) == pytest.approx(100 / 3)


def test_withheld_words_and_held_out_sentences_are_hidden():
    text = ["".join(words) for words in sentences(300) * 2 + sentences(30, seed=2)]
    trial = Trial.by_withholding(text, Lexicon.from_words(KNOWN + LOANWORDS, "th"), 0.3, 500)
    assert trial.unknown_words and not trial.unknown_words & set(trial.lexicon.words)
    assert trial.sentences and not set(trial.sentences.values()) & set(trial.text)


def test_uncut_transcripts_are_cut_by_the_whole_list():
    said = {f"u{n}": "".join(words) for n, words in enumerate(sentences(60, seed=3))}
    lexicon = Lexicon.from_words(KNOWN + LOANWORDS, "th")
    trial = Trial.from_uncut([], lexicon, said | {"odd": "ฌฌฌ"}, 0.3, 500)
    hidden = set(lexicon.words) - set(trial.lexicon.words)
    assert trial.unknown_words and trial.unknown_words <= hidden
    assert trial.sentences.items() <= said.items()


def test_both_tables_from_text_speech_and_a_translator(segmul, folder):
    pytest.importorskip("espeakng_loader")
    done = run(
        segmul,
        folder,
        f'{STUDY}[study.unknown_words.synthetic]\nvoice = "th"\ntrain = 60\ntest = 4\n'
        f"[study.unknown_words.translation]\n{translator('translate.py', '{system}; $HOME')}",
    )
    assert done.code == 0, done.err
    text, speech, bleu = (columns(folder, number) for number in range(3))
    tested = [words for words in sentences(40, seed=1) if {*words} & {*LOANWORDS}]
    assert list(text["System"]) == SYSTEMS
    assert text["OOV %"]["Baseline"] == pytest.approx(100 * len(tested) / sum(map(len, tested)))
    assert text["OOV %"]["Oracle"] == text["OOV %"]["Both edges"] == 0
    assert text["Vocabulary"]["Oracle"] == len(KNOWN + LOANWORDS)
    assert speech["WER %"]["Oracle"] < speech["WER %"]["Baseline"]
    assert "Synthetic speech" in done.out
    written, spoken = bleu["Text-to-text BLEU"], bleu["Speech-to-text BLEU"]
    assert written["Baseline"] < written["Oracle"] == pytest.approx(100)
    assert spoken["Baseline"] < spoken["Oracle"]
    assert "MA-ENT; $HOME" in (folder / "called").read_text().splitlines()

    [made] = (folder / "out").rglob("test.tsv")
    recorded = folder / "recorded"
    made.parent.rename(recorded)
    next(folder.glob("out/cache/am-*/model")).rename(recorded / "model")
    again = STUDY.replace('gold = "gold.txt"', "speech.test = 'recorded/test.tsv'")
    again += "speech.model = 'recorded/model'\nspeech.dev = 'recorded/dev.tsv'"
    assert run(segmul, folder, again).code == 0
    assert columns(folder, 1)["WER %"]["Baseline"] == speech["WER %"]["Baseline"]


def translation_study(*arguments):
    keys = 'source = "gold.txt"\nhypotheses = {right = "gold.txt", wrong = "wrong.txt"}\n'
    return f"[study.translation]\n{keys}{translator(*arguments)}"


def test_any_recognisers_output_can_be_translated(segmul, folder):
    wrong = (" ".join([*words[:-1], "ฮา"]) for words in sentences(40, seed=1))
    (folder / "wrong.txt").write_text("\n".join(wrong), "utf-8")
    assert run(segmul, folder, translation_study("translate.py", "-")).code == 0
    spoken = columns(folder, 0)["Speech-to-text BLEU"]
    assert 50 < spoken["wrong"] < 90 and spoken["right"] == pytest.approx(100)


@pytest.mark.parametrize(
    ("program", "message"),
    [
        ("raise SystemExit('no model')", "failed with status 1: no model"),
        ("print('one')", "wrote 1 lines for 40"),
        ("import os; os.write(1, bytes([255]))", "did not write UTF-8"),
    ],
)
def test_a_translators_fault_is_one_message(segmul, folder, program, message):
    (folder / "wrong.txt").write_bytes((folder / "gold.txt").read_bytes())
    done = run(segmul, folder, translation_study("-c", program))
    assert done.code == 2 and message in done.err


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (STUDY.replace('gold = "gold.txt"', ""), "nothing to test on"),
        (STUDY.replace("gold.txt", "words.txt"), "covers every test sentence"),
        (
            STUDY + "translation = {command = ['cat | sort'], references = 'english.txt'}",
            "no shell is used",
        ),
    ],
)
def test_a_study_that_cannot_work_is_refused(segmul, folder, tables, message):
    pytest.importorskip("sacrebleu")
    done = run(segmul, folder, tables)
    assert done.code == 2 and message in done.err
