"""From a folder of text and test speech to a table, with Whisper beside Sphinx."""

import shutil

from eval import load_results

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
