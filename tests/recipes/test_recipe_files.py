"""What a dry run makes of a recipe's own file, and of the files that it names."""

import numpy as np
import pytest
import soundfile

RECIPE = 'text = { train = "ho\u0323c.txt", words = "words.txt" }\nlm = [{ name = "a" }]\n'


@pytest.fixture
def dry_run(segmul, tmp_path):
    for name in ("học.txt", "words.txt"):
        (tmp_path / name).write_text("đi\n", "utf-8")

    def run(recipe, *flags):
        (tmp_path / "r.toml").write_bytes(recipe.encode("cp1258"))
        return segmul("run", tmp_path / "r.toml", "-o", tmp_path / "out", "--dry-run", *flags)

    return run


def test_a_recipe_in_a_legacy_encoding(dry_run):
    assert "not valid UTF-8" in dry_run(RECIPE).err
    assert dry_run(RECIPE, "--encoding", "cp1258").code == 0
    assert dry_run(f'{RECIPE}encoding = "windows-1258"').code == 0


@pytest.mark.parametrize(("kept", "message"), [(None, "no audio at"), (20_000, "cut short")])
def test_a_bad_training_clip_is_found_before_any_work(dry_run, tmp_path, kept, message):
    soundfile.write(tmp_path / "1.wav", np.zeros(32_000, np.int16), 16_000)
    if kept:
        (tmp_path / "2.wav").write_bytes((tmp_path / "1.wav").read_bytes()[:kept])
    (tmp_path / "m.tsv").write_text("audio\ttext\n1.wav\tđi\n2.wav\tđi\n", "utf-8")
    speech = 'speech = { train = "m.tsv" }\nam = [{ name = "m" }]'
    outcome = dry_run(RECIPE + speech, "--encoding", "cp1258")
    assert outcome.code == 2
    assert message in outcome.err


def test_no_break_spaces_are_spaces_except_in_quotes(dry_run, tmp_path):
    recipe = RECIPE.replace(" ", "\xa0").replace("words.txt", "a\xa0b.txt")
    (tmp_path / "words.txt").rename(tmp_path / "a\xa0b.txt")
    assert dry_run(f"# it's copied\n{recipe}", "--encoding", "cp1258").code == 0
