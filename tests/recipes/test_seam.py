"""A recogniser that segmul has never heard of needs no change outside its own file."""

import pytest

from eval import load_results

SPEECH = """
speech = { dev = "dev.tsv", test = "test.tsv" }
[[am]]
name = "counter"
path = "tôi.word"
"""
BESIDE_SPHINX = """
[[am]]
name = "sphinx"
path = "model"
decode = { tune = "off" }
[[lm]]
name = "news"
path = "lm.arpa"
[decode]
beam = 12
"""


@pytest.fixture
def run(segmul, demo_data, tmp_path, tmp_path_factory, monkeypatch):
    installed = tmp_path_factory.mktemp("site") / "counter-1.dist-info"
    installed.mkdir()
    (installed / "METADATA").write_text("Name: counter\nVersion: 1\n")
    (installed / "entry_points.txt").write_text(
        "[segmul.recognisers]\ncounter = tests.recipes.counting_recogniser:Counter\n"
    )
    monkeypatch.syspath_prepend(installed.parent)

    def run(recipe, *flags, word="tôi"):
        (demo_data / "tôi.word").write_text(word, "utf-8")
        (demo_data / "seam.toml").write_text(recipe, "utf-8")
        return segmul("run", demo_data / "seam.toml", "-o", tmp_path, "--jobs", 1, *flags)

    return run


def test_it_is_run_tuned_cached_and_reported_beside_sphinx(run, tmp_path):
    done = run(SPEECH + BESIDE_SPHINX)
    assert done.code == 0, done.err
    systems = {system.name: system for system in load_results(tmp_path).systems}
    assert {name: (s.recogniser, s.language_model) for name, s in systems.items()} == {
        "counter alone": ("counter", ""),
        "counter / news": ("counter", "news"),
        "sphinx / news": ("sphinx", "news"),
    }
    assert systems["counter alone"].settings == {"seconds_a_word": 2.0}
    assert systems["sphinx / news"].settings["beam"] == 12
    assert all(system.seconds > 0 and system.real_time_factor > 0 for system in systems.values())
    assert "counter alone" in (tmp_path / "report.html").read_text("utf-8")
    assert "to run" not in run(SPEECH + BESIDE_SPHINX, "--dry-run").out
    waiting = run(SPEECH + BESIDE_SPHINX, "--dry-run", word="đi").out
    assert "to run  decode test with counter" in waiting
    assert "cached  decode test with sphinx" in waiting


def test_it_needs_no_language_model_and_keeps_its_own_settings(run, tmp_path):
    assert run(SPEECH + 'decode = { tune = "off", seconds_a_word = 0.5 }').code == 0
    [system] = load_results(tmp_path).systems
    assert system.settings == {"seconds_a_word": 0.5}
    assert "no setting of a counter recogniser called 'beam'" in run(SPEECH + "decode.beam = 9").err
