import numpy as np
import pytest

from recipes.run import dry_run, run_recipe
from recipes.studies._rough_recordings import roughened
from segmul.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::segmul.errors.SegmulWarning")

RECIPE = """
[study.long_recordings]
text = "news.txt"
words = "words.txt"
train = "train.tsv"
minutes = 1
preset = "paper"
labeller = "model"
test = "test.tsv"
"""


def test_a_tenth_is_dropped_a_tenth_added_and_a_tenth_reworded():
    said = [f"s{at} a b c d" for at in range(3000)]
    lines = list(roughened(said, ["x y"], np.random.default_rng(0)))
    same, added = len(set(lines) & set(said)), lines.count("x y")
    counts = np.array([same, added, len(lines) - same - added])
    assert counts / len(said) == pytest.approx([0.8, 0.1, 0.1], abs=0.02)


def test_both_ways_add_speech_to_the_few_clips(demo_data, tmp_path):
    (recipe := demo_data / "long.toml").write_text(RECIPE)
    [table] = run_recipe(recipe, tmp_path).exhibits
    few, rough, no_text, whole = (row[1] for row in table.rows)
    assert 1 <= few < min(rough, no_text) and few < whole
    assert (table.rows[0][3], table.rows[-1][3]) == (0, 100)
    with pytest.raises(InputError, match="leaves no speech to join"):
        dry_run(recipe, tmp_path, overrides=["study.long_recordings.minutes=99"])
