"""From a folder of text and test speech to a table, with Whisper beside Sphinx."""

import shutil

from eval import load_results
from lmbuild import get_language

SPHINX = '\n[[am]]\nname = "sphinx"\npath = "{model}"\ndecode = {{ tune = "off" }}\n'


def test_init_writes_a_recipe_that_trains_nothing_and_takes_sphinx_too(segmul, demo_data, tmp_path):
    shutil.copy(demo_data / "news.txt", tmp_path)
    rows = [row.split("\t") for row in (demo_data / "test.tsv").read_text("utf-8").splitlines()]
    clips = [f"{demo_data / audio}\t{text}\n" for _, audio, text, _ in rows[1:3]]
    (tmp_path / "clips.tsv").write_text("".join(["audio\ttext\n", *clips]), "utf-8")
    assert "Fill in" not in segmul("init", tmp_path).err
    recipe = tmp_path / "recipe.toml"
    with recipe.open("a", encoding="utf-8") as stream:
        stream.write(SPHINX.format(model=(demo_data / "model").as_posix()))
    tiny = "--set", "am.whisper.path=hf:openai/whisper-tiny"
    done = segmul("run", recipe, "-o", tmp_path / "out", *tiny, "--jobs", 1)
    assert done.code == 0, done.err
    results = load_results(tmp_path / "out")
    assert results.baseline == "whisper alone"
    assert {system.name: system.recogniser for system in results.systems} == {
        "whisper alone": "whisper",
        **{f"{am} / {lm}": am for am in ("whisper", "sphinx") for lm in ("words", "units")},
    }
    assert all(system.real_time_factor > 0 for system in results.systems)
    assert "_" in (tmp_path / "out/models/words.arpa").read_text("utf-8")
    assert "_" not in (tmp_path / "out/models/units.arpa").read_text("utf-8")


def test_a_recipe_decodes_again_when_its_hotwords_change(segmul, demo_data, tmp_path):
    _, audio, text, _ = (demo_data / "train.tsv").read_text("utf-8").splitlines()[1].split("\t")
    (tmp_path / "clips.tsv").write_text(f"audio\ttext\n{demo_data / audio}\t{text}\n", "utf-8")
    recipe = tmp_path / "recipe.toml"
    tables = f"""
        [speech]
        dev = "clips.tsv"
        test = "clips.tsv"
        [[lm]]
        name = "news"
        path = "{(demo_data / "lm.arpa").as_posix()}"
        [[am]]
        name = "sphinx"
        path = "{(demo_data / "model").as_posix()}"
        [decode]
    """
    phrase = " ".join(get_language("vi").units(text)[3:6])
    for file, spelling in ("a", phrase.upper()), ("a", phrase.title()), ("b", phrase.title()):
        (tmp_path / "a").unlink(missing_ok=True)
        (tmp_path / file).write_text(f"{spelling} :3\n", "utf-8")
        recipe.write_text(f'{tables}hotwords = "{file}"\n', "utf-8")
        done = segmul("run", recipe, "-o", tmp_path / "out", "--jobs", 1)
        assert done.code == 0, done.err
        [system] = load_results(tmp_path / "out").systems
        assert spelling in " ".join(system.hypotheses.values())
