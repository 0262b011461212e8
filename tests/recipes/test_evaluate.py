"""`segmul evaluate`, and the recipes that it writes."""

import json
import shutil
from pathlib import Path

import pytest

from segmul import evaluate, load_results, read_corpus, result_rows
from tests.asr.arpa import word_loop, write_arpa
from tests.eval.chromium import chromium

SAID = {"a": "tôi đi học", "b": "trời mưa to", "c": "giá gạo tăng", "d": "đi Hà Nội"}
HEARD = SAID | {"b": "trời mưa", "d": "đi hà nam"}
LOUDNESS = """
import soundfile
def words(audio):
    open("calls", "a").write(".")
    levels = abs(soundfile.read(audio)[0])
    return "tôi" if levels[:800].mean() < levels.mean() / 3 else "ồn " * 100
"""


def write(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text, "utf-8")


def write_trn(path, texts):
    write(path, "".join(f"{text} ({name})\n" for name, text in texts.items()))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = zip(SAID.items(), "ffmm", [1, 1, 3, 12], strict=True)
    lines = (f"{name}\t{text}\t{sex}\t{seconds}\n" for (name, text), sex, seconds in rows)
    write("ref.tsv", "id\ttext\tGender\tduration\n" + "".join(lines))
    write_trn("heard.trn", HEARD)


@pytest.fixture
def ranked(segmul):
    def run(*arguments):
        done = segmul("evaluate", *arguments, "--json", "--jobs", 1)
        assert done.code == 0, done.err
        found = json.loads(done.out)
        return {system["name"]: system for system in found["systems"]}, found

    return run


def test_transcripts_need_no_audio_and_get_the_rates_of_score(ranked, segmul):
    write("each/a.txt", "tôi\nđi học\n")
    write("each/b.json", '{"text": "trời mưa to"}')
    write("each/c.srt", "1\n00:00:00,000 --> 00:00:01,000\ngiá gạo tăng\n")
    write("each/d.wav.txt", "đi hà nội nhé")
    write("terms.txt", "hà nội\n\ngạo\n")
    flags = "--by", "gender,duration", "--keywords", "terms.txt"
    systems, found = ranked("ref.tsv", "vendor=heard.trn", "each", *flags)
    scored = json.loads(segmul("score", "ref.tsv", "heard.trn", "--json").out)
    assert list(systems) == found["tied_for_first"] == ["each", "vendor"]
    assert systems["vendor"]["error_rate"] == scored["error_rate"]
    assert systems["each"]["error_rate"] == pytest.approx(100 / 12)
    assert [system["keyword_recall"] for system in systems.values()] == [100, 50]
    assert systems["each"]["groups"] == {
        "gender": {"f": 0, "m": pytest.approx(100 / 6)},
        "duration": {"under 2 s": 0, "2 to 5 s": 0, "10 to 30 s": pytest.approx(100 / 3)},
    }
    assert "small group" in Path("results/results.md").read_text("utf-8")
    results = load_results("results")
    assert [len(result_rows(results, of)) for of in ("systems", "groups", "utterances")] == [
        2,
        10,
        8,
    ]


def test_a_clip_with_no_transcript_counts_as_deleted(ranked):
    write_trn("some.trn", {name: SAID[name] for name in "abc"})
    write("each/a.txt", SAID["a"])
    write("each/b.json", '{"text": "trờ')
    systems, found = ranked("ref.tsv", "some.trn", "each")
    assert [(s["failed"], s["deletions"]) for s in systems.values()] == [(1, 3), (3, 9)]
    assert "some on ref: 1 of 4 utterances have no transcript: d." in found["warnings"]
    assert "Failed clips count as deleted" in found["verdict"]


def test_test_sets_of_two_languages_pool(ranked):
    write_trn("zh.trn", {"x": "今天天气很好"})
    write_trn("out/zh.trn", {"x": "今天天汽很好"})
    write_trn("out/ref.trn", HEARD)
    _, found = ranked("ref.tsv", "out/{test}.trn", "--test", "zh.trn")
    assert [(s["test_set"], s["unit"]) for s in found["systems"]] == [
        ("ref", "syllable"),
        ("zh", "character"),
    ]
    assert found["pooled"] == {"out": pytest.approx(100 * 3 / 18)}


def test_the_recipe_runs_again_after_a_move_and_check_gates_it(segmul, tmp_path, tmp_path_factory):
    evaluate("ref.tsv", ["heard.trn"], "first")
    moved = shutil.copytree(tmp_path, tmp_path_factory.mktemp("moved") / "all")
    write_trn(moved / "heard.trn", HEARD | {"a": ""})
    assert segmul("run", moved / "first/recipe.toml", "-o", "second").code == 0
    done = segmul("check", "second", "--baseline", "first")
    assert done.code == 1 and "heard on ref" in done.out


def test_models_and_functions_under_conditions(ranked, segmul, demo_data, monkeypatch):
    clips = read_corpus(demo_data / "test.tsv")[:2]
    rows = (f"{u.id}\t{u.audio}\t{u.text}\t{u.id[-1]}\n" for u in clips)
    write("two.tsv", "id\taudio\ttext\tdigit\n" + "".join(rows))
    write("loud.py", LOUDNESS)
    model, lm = demo_data / "model", demo_data / "lm.arpa"
    assert "Give --lm" in segmul("evaluate", "two.tsv", model).err
    arguments = "two.tsv", model, "python:loud:words", "right=two.tsv", "--lm", lm, "--by", "digit"
    systems, _ = ranked(*arguments, "--conditions", "noise:0")
    segmul("decode", "two.tsv", "--model", model, "--lm", lm, "-o", "own.trn", "--jobs", 1)
    scored = json.loads(segmul("score", "two.tsv", "own.trn", "--json").out)
    assert systems["model"]["error_rate"] == scored["error_rate"]
    for name in ("model", "loud"):
        assert systems[name]["conditions"]["noise:0"] > systems[name]["error_rate"]
    assert systems["right"]["groups"] == {"digit": {"1": 0, "2": 0}}
    assert Path("results/figures/conditions-on-two.svg").is_file()

    refused = segmul("run", "results/recipe.toml")
    assert refused.code == 2 and "'python:loud:words'" in refused.err
    assert "--allow-external" in refused.err
    assert "to run" not in segmul("run", "results/recipe.toml", "--allow-external", "--dry-run").out
    assert segmul("run", "results/recipe.toml", "--allow-external").code == 0
    assert Path("calls").read_text() == "." * 4


def test_a_second_run_tries_the_failed_clips_again(ranked, segmul, demo_data):
    [clip] = read_corpus(demo_data / "test.tsv")[:1]
    write("one.tsv", f"id\taudio\ttext\na\t{clip.audio}\ttôi\n")
    write("late.py", "def words(audio):\n    return open('answer').read()")
    done = segmul("evaluate", "one.tsv", "python:late.py:words")
    assert done.code == 2 and "warning: late on one: 1 of 1 utterances got no answer" in done.err
    write("answer", "tôi")
    assert ranked("one.tsv", "python:late.py:words")[0]["late"]["error_rate"] == 0


@pytest.mark.parametrize(
    "arguments, message",
    [
        (["openai/whisper-small"], "hf:NAME"),
        (["a=heard.trn", "a=ref.tsv"], "'a' is used 2 times"),
        (["heard.trn", "--by", "gendre"], "Did you mean 'gender'?"),
        (["heard.trn", "--by", "speaker"], "no column of the references called 'speaker'"),
        (["heard.trn", "--conditions", "telephone"], "these systems are all transcripts"),
        (["heard.trn", "--test", "b=ref.tsv"], "{test}"),
        (["cmd:echo {audio}"], "has no 'audio' column"),
        (["."], "has no transcript that is named after a clip"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(arguments, message, segmul):
    done = segmul("evaluate", "ref.tsv", *arguments)
    assert done.code == 2 and message in done.err and "recipe.toml" not in done.err
    assert not Path("results").exists()


def test_a_message_names_only_flags_that_the_command_has(segmul, demo_data):
    model, clip = demo_data / "model", read_corpus(demo_data / "dev.tsv")[0]
    Path("one.tsv").write_text(f"audio\ttext\n{clip.audio}\t{clip.text}\n", "utf-8")
    assert "Give --lm." in segmul("evaluate", "one.tsv", model).err
    lm = write_arpa(Path("lm.arpa"), word_loop(["hôm", "nay", "mưa", "你好"]))
    assert "the recipe key `dictionary`" in segmul("evaluate", "one.tsv", model, "--lm", lm).err


def test_a_users_own_recipe_is_not_replaced(segmul):
    write("results/recipe.toml", "# mine")
    assert segmul("evaluate", "ref.tsv", "heard.trn").code == 2
    assert Path("results/recipe.toml").read_text() == "# mine"


def test_an_earlier_runs_hypotheses_are_not_replaced_while_they_are_an_input(segmul):
    evaluate("ref.tsv", "heard.trn", "results")
    done = segmul("evaluate", "ref.tsv", "old=results/hypotheses/heard.ref.trn")
    assert done.code == 2 and "is an input" in done.err
    assert Path("results/hypotheses/heard.ref.trn").is_file()


def test_names_columns_and_keywords_stay_text_in_the_page(tmp_path):
    mark = "<i>x</i></script>&amp;"
    write(
        "ref.tsv", f"id\ttext\t{mark}\n" + "".join(f"{n}\t{t}\t<b>{n}\n" for n, t in SAID.items())
    )
    write("terms.txt", "<<gạo>> &\n")
    write_trn("odd.trn", SAID | {"c": "<u>giá"})
    systems = {mark: "odd.trn", "same": "odd.trn", "other": "heard.trn"}
    evaluate({mark: "ref.tsv"}, systems, "out", by=mark, keywords="terms.txt")
    with chromium(tmp_path / "profile") as tab:
        tab.open(tmp_path / "out/report.html")
        cells = [text.strip() for text in tab.texts("td, th")]
        assert {mark, "<b>a", "<u>giá", "<<gạo>> &"} <= set(cells)
        assert not tab.texts("table i, table b, table u, h1 i, h2 i, h3 i")
        assert not tab.seen("Runtime.exceptionThrown")
