import json
import os
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest

from asr.sphinx.recogniser import Sphinx
from eval.results import load_results
from recipes.runner.loading import load_recipe, shipped_recipes
from recipes.studies import all_studies
from tests.recipes.processes import SEGMUL

TEXT = '[text]\ntrain = "news.txt"\ndev = "dev.txt"\nwords = "words.txt"\n'
LM = '[[lm]]\nname = "a"\n'
SPEECH = '[speech]\ntest = "test.tsv"\n[[am]]\nname = "m"\npath = "model"\n'


@pytest.fixture
def folder(demo_data, tmp_path):
    return Path(shutil.copytree(demo_data, tmp_path / "my dâta"))


@pytest.fixture
def run(segmul, folder):
    def run(recipe, *flags):
        (folder / "r.toml").write_text(recipe, "utf-8")
        return segmul("run", folder / "r.toml", "-o", folder / "out", *flags)

    return run


def test_the_stored_recipe_with_every_key_runs(run, folder, segmul):
    outcome = run((Path(__file__).parent / "stored" / "recipe-v1.toml").read_text("utf-8"))
    assert outcome.code == 0, outcome.err
    assert "synthetic" in outcome.out
    results = load_results(folder / "out")
    assert {s.name: s.scoring for s in results.systems if s.acoustic_model == "plain"} == {
        "plain / lm_1": "decoded",
        "plain / lm_1 (consensus)": "consensus",
        "plain / lm_2": "rescored",
        "plain / mixed": "decoded",
        "plain / mixed (rescored)": "rescored",
        "plain / mixed (consensus)": "consensus",
    }
    trained = [s for s in results.systems if s.acoustic_model == "trained"]
    assert {system.settings["language_weight"] for system in trained} == {8}
    assert results.groups[0].rows == ["lm_1", "lm_2"]
    assert sum(results.language_models[-1].ngrams) <= 3000
    assert len(results.exhibits) == 4
    assert str(folder / "news.txt") in results.provenance.inputs
    alone = segmul("perplexity", folder / "out/models/other.arpa", folder / "dev.txt", "--json")
    assert json.loads(alone.out)["perplexity"] == results.language_models[3].scores.perplexity
    scored = segmul(
        "score", folder / "test.tsv", folder / "out/hypotheses/plain_lm_1.read.trn", "--json"
    )
    assert json.loads(scored.out)["error_rate"] < 70


def test_expected_errors_and_a_model_of_part_of_the_text(run, folder):
    scarce = '[[lm]]\nname = "few"\nsentences = 3\n[decode]\nexpected_errors = true\n'
    outcome = run(TEXT + LM + SPEECH + scarce)
    assert outcome.code == 0, outcome.err
    results = load_results(folder / "out")
    whole, few = (model.ngrams[2] for model in results.language_models)
    assert 0 < few < 60 < whole
    errors = [system.expected_errors for system in results.systems]
    assert errors[0].keys() == results.systems[0].hypotheses.keys()
    assert sum(errors[0].values()) < sum(errors[1].values())
    assert "Expected errors on" in (folder / "out/results.md").read_text("utf-8")


def test_a_change_redoes_only_what_depends_on_it(run, folder):
    recipe = TEXT + LM + '[[lm]]\nname = "b"\nnbest = 2\n'

    def waiting(*flags):
        lines = run(recipe, "--dry-run", *flags).out.splitlines()
        return [line.removeprefix("to run  ") for line in lines if line.startswith("to run")]

    assert len(waiting()) == 5
    assert not (folder / "out").exists()
    assert run(recipe).code == 0
    (folder / "news.txt").touch()
    assert waiting("--set", "text.memory=1G") == []
    assert waiting("--set", "lm.b.nbest=3") == ["build b", "measure b on the dev text"]
    (folder / "dev.txt").write_text("trời hôm nay rất đẹp\n", "utf-8")
    assert not any(label.startswith("build") for label in waiting())
    assert "measure a on the dev text" in waiting()
    (folder / "out/models/a.arpa").write_text("cut short")
    assert "build a" in waiting()


@pytest.mark.parametrize(
    ("recipe", "message"),
    [
        (TEXT + LM + "nbets = 2", "lm.a: unknown key 'nbets'. Did you mean 'nbest'?"),
        (TEXT + LM + 'nbest = "two"', "lm.a: nbest: is 'two'"),
        (TEXT + LM + "order = 9", "lm.a: `order` is 9"),
        (TEXT + LM + LM, "the name 'a' is used 2 times"),
        (TEXT + '[lm]\nname = "a"', "double square brackets"),
        (TEXT + "[[lm]]\nnbest = 2", "lm.1.name: this key is needed"),
        (TEXT + '[[lm]]\nname = "lm_{nbest}"', "needs values of nbest"),
        (TEXT.replace("news", "olds") + LM, "olds.txt does not exist"),
        (TEXT.replace("news", "${NO_SUCH_PLACE}") + LM, "NO_SUCH_PLACE is not set"),
        ('baseline = "b"\n' + TEXT + LM, "baseline: there is no model called 'b'"),
        ("version = 2\n" + TEXT + LM, "Upgrade segmul"),
        ("title = “x”", "not valid TOML"),
        (TEXT, "nothing to run"),
        (TEXT + LM + '[speech]\ntest = "test.tsv"', "no acoustic model"),
        (TEXT + LM + SPEECH.replace('"model"', '"audio"'), "am.m: "),
        (TEXT + LM + 'mix = ["b", "c"]', "no earlier language model called 'b'"),
        (TEXT + LM + "transcripts = true\nsentences = 5", "sentences is for a model built from"),
        ("[study.prunning]", "Did you mean 'pruning'?"),
    ],
)
def test_a_bad_recipe_fails_before_any_work(run, folder, recipe, message):
    outcome = run(recipe)
    assert outcome.code == 2
    assert message in outcome.err
    assert outcome.err.count("\n") == 1
    assert not (folder / "out").exists()


def test_leaks_are_warned_of(run, folder):
    with (folder / "news.txt").open("a", encoding="utf-8") as news:
        news.write((folder / "dev.txt").read_text("utf-8").splitlines()[2].upper() + " !\n")
    speech = SPEECH.replace('test = "test.tsv"', 'train = "test.tsv"\ntest = "test.tsv"')
    warnings = run(TEXT + LM + speech, "--dry-run").err
    assert "the dev text shares 1 of its sentences with the training text (line 3)" in warnings
    assert "shares 4 of its speakers" in warnings
    assert "sentences with the training transcripts" in warnings
    assert "shares" not in run(TEXT.replace('dev = "dev.txt"', "") + LM + SPEECH, "--dry-run").err


def test_a_model_too_large_for_the_decoder_is_pruned_and_says_so(run, folder, monkeypatch):
    monkeypatch.setattr(Sphinx, "max_ngrams", 3000)
    assert run(TEXT + LM + SPEECH).code == 0
    assert "to fit the decoder" in load_results(folder / "out").systems[0].note


def test_the_gate_fails_for_a_damaged_model(run, folder, segmul):
    gate = ("check", folder / "out", "--baseline", folder / "baseline.json")
    assert run(TEXT + LM + SPEECH).code == 0
    assert segmul(*gate, "--update").code == 0
    assert segmul(*gate).code == 0
    means = bytearray((folder / "model/means").read_bytes())
    third = len(means) // 12 * 4
    means[-2 * third - 4 : -4] = bytes(2 * third)
    (folder / "model/means").write_bytes(means)
    assert run(TEXT + LM + SPEECH).code == 0
    outcome = segmul(*gate)
    assert outcome.code == 1
    assert "error rate" in outcome.out


def test_segmented_text_can_be_joined_again(run, folder):
    (folder / "zh.txt").write_text("北 京 大学\n", "utf-8")
    (folder / "list.txt").write_text("北京\n大学\n", "utf-8")
    text = 'lang = "zh"\n[text]\ntrain = "zh.txt"\ndev = "zh.txt"\nwords = "list.txt"\n'
    assert run(text + "remove_spaces = true\n" + LM).code == 0
    scores = load_results(folder / "out").language_models[0].scores
    assert (scores.words, scores.oov_rate) == (2, 0)


def test_legacy_text_in_an_ascii_locale(folder):
    (folder / "news.txt").write_bytes("xin chào\n".encode("cp1258"))
    (folder / "r.toml").write_text(TEXT + '[[lm]]\nname = "mô hình"', "utf-8")
    command = [*SEGMUL, "run", folder / "r.toml", "--dry-run", "--encoding", "cp1258"]
    shown = subprocess.check_output(command, env={**os.environ, "PYTHONIOENCODING": "ascii"})
    assert "build mô hình" in shown.decode()


def test_the_users_own_folders_are_not_replaced(run, folder):
    (folder / "out/models").mkdir(parents=True)
    (folder / "out/models/mine").touch()
    assert "holds other data" in run(TEXT + LM).err
    assert (folder / "out/models/mine").exists()


def test_init_finds_the_data(segmul, folder, tmp_path):
    assert segmul("init", folder).code == 0
    recipe, _ = load_recipe(folder / "recipe.toml", (), all_studies())
    found = [*recipe.text.train, recipe.text.dev, recipe.text.settings["words"], recipe.speech.dev]
    assert [path.name for path in found] == ["news.txt", "dev.txt", "words.txt", "dev.tsv"]
    assert "train am" in segmul("run", folder / "recipe.toml", "--dry-run").out
    assert "already exists" in segmul("init", folder).err
    assert "Fill in text.train, then" in segmul("init", tmp_path / "empty").err


@pytest.mark.parametrize("name", shipped_recipes())
def test_shipped_recipes_are_valid(corpora, monkeypatch, demo_data, name):
    monkeypatch.setenv("SEGMUL_CORPORA", str(corpora))
    monkeypatch.setenv("SEGMUL_MODEL", str(demo_data / "model"))
    monkeypatch.setenv("SEGMUL_WORDS", str(demo_data / "words.txt"))
    monkeypatch.setenv("SEGMUL_DICTIONARY", str(demo_data / "model" / "words.dic"))
    recipe, _ = load_recipe(shipped_recipes()[name], (), all_studies())
    assert recipe.lm or recipe.study


def test_init_takes_a_whole_folder_of_text_and_knows_a_word_list_by_its_lines(
    segmul, demo_data, tmp_path
):
    (tmp_path / "báo").mkdir()
    for name in ("1.txt", "2.txt"):
        (tmp_path / "báo" / name).write_text((demo_data / "news.txt").read_text("utf-8"), "utf-16")
    shutil.copyfile(demo_data / "words.txt", tmp_path / "từ điển.txt")
    assert "Fill in" not in segmul("init", tmp_path).err
    text = tomllib.loads((tmp_path / "recipe.toml").read_text("utf-8"))["text"]
    assert (text["train"], text["words"]) == ("báo", "từ điển.txt")


def test_a_script_with_too_many_letters_for_phones_is_refused_by_the_dry_run(run, folder):
    header, row, *_ = (folder / "train.tsv").read_text("utf-8").splitlines()
    cells = dict(zip(header.split("\t"), row.split("\t"), strict=True))
    characters = "".join(map(chr, range(0x4E00, 0x4F10)))
    (folder / "zh.tsv").write_text(f"audio\ttext\n{cells['audio']}\t{characters}\n", "utf-8")
    speech = '[speech]\ntrain = "zh.tsv"\n[[am]]\nname = "m"\nlang = "generic"\n'
    refusal = run(TEXT + LM + speech, "--dry-run")
    assert refusal.code == 2
    assert "am.m: the pronunciations use 273 phones" in refusal.err
    assert "fewer (`dictionary`)" in refusal.err


def test_a_mixture_by_units_is_measured_decoded_rescored_and_exported(run, folder, segmul):
    units = '[[lm]]\nname = "units"\ntop_words = 0\norder = 4\nspeech = "off"\n'
    mixed = '[[lm]]\nname = "both"\nmix = ["a", "units"]\nby_units = true\nspeech = "both"\n'
    outcome = run(TEXT + LM + units + mixed + SPEECH)
    assert outcome.code == 0, outcome.err
    results = load_results(folder / "out")
    *parts, both = (model.scores.unit_perplexity for model in results.language_models)
    assert both < min(parts)
    found = {system.name: system.hypotheses for system in results.systems}
    assert found["both"] == found["both (rescored)"] != found["a"]
    shown = segmul("perplexity", folder / "out/models/both.json", folder / "dev.txt", "--json")
    assert json.loads(shown.out)["unit_perplexity"] == pytest.approx(both)
    shutil.copy(folder / "out/models/both.json", folder / "out/models/mine.json")
    brought = '[[lm]]\nname = "m"\npath = "out/models/mine.json"\n'
    assert run(TEXT + brought, "--dry-run").code == 0
    assert "cannot be pruned" in run(TEXT + brought + "prune_size = 99").err
