import shutil

import pytest

from recipes.run import dry_run, run_recipe

pytestmark = pytest.mark.filterwarnings("ignore::segmul.errors.SegmulWarning")

RECIPE = """
[study.words_and_syllables]
text = "news.txt"
sentences = 400
words = "words.txt"
top_words = [20]
model = "model"
dev = "dev.tsv"
test = "test.tsv"
"""


def test_the_study_gives_both_figures_and_is_redone_only_for_other_audio(demo_data, tmp_path):
    folder = shutil.copytree(demo_data, tmp_path / "data")
    (folder / "study.toml").write_text(RECIPE)
    run = folder / "study.toml", tmp_path / "out"
    _, table_4, figure_5, table_5 = run_recipe(*run).exhibits

    assert [row[0] for row in table_4.rows] == ["V0", "V20", "all words"]
    syllables, _, words = (dict(zip(table_4.columns, row, strict=True)) for row in table_4.rows)
    assert syllables["Original"] == syllables["By graphemes"] == syllables["By table"]
    assert words["Oracle"] < words["1-best"]
    assert figure_5.series[0].y[:2] == [syllables["1-best"], words["1-best"]]
    better, both = min(figure_5.series[0].y[:2]), table_5.rows[-1]
    assert both[3] == pytest.approx(both[2] - better)

    assert all(stage.done for stage in dry_run(*run))
    shutil.copyfile(*sorted(folder.glob("audio/test-*"))[:2])
    assert [stage.label for stage in dry_run(*run) if not stage.done] == [
        *(f"decode test with the model and {name}" for name in ("V0", "V20", "all words")),
        "combine words and syllables",
    ]
