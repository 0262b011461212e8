import pytest

from eval.pruning_curves import Point, size_at
from eval.segmentation import WordCounts
from recipes import run_recipe
from segmul.errors import InputError
from segmul.runtime.workers import Workers
from tests.lmbuild.test_discriminative import gold_lines

pytestmark = pytest.mark.filterwarnings("ignore::segmul.errors.SegmulWarning")


def run(folder, train, dev):
    for name, lines in {"train": train, "dev": dev}.items():
        (folder / name).write_text("\n".join(lines), encoding="utf-8")
    study = 'train = "train"\ndev = "dev"\nsizes = [20, 5, 10, 900]\nsteps = [2, 5]'
    (folder / "recipe.toml").write_text(f'lang = "zh"\n[study.pruning]\n{study}')
    return run_recipe(folder / "recipe.toml", folder / "out", workers=Workers(1)).exhibits


def test_the_study_gives_the_papers_figures_and_tables(tmp_path):
    lines = gold_lines(1, 900)
    ends, by_size, figure_5, table_1, _, table_2, figure_7 = run(tmp_path, lines[:600], lines[600:])
    unigram, saturated, full = (dict(zip(ends.columns, row, strict=True)) for row in ends.rows)
    assert unigram["Bigrams"] < saturated["Bigrams"] < full["Bigrams"]
    assert unigram["F"] < min(saturated["F"], full["F"])
    assert full["Perplexity"] < saturated["Perplexity"] < unigram["Perplexity"]
    methods = ["Cutoff", "KL", "One step", "Steps of 5", "Steps of 2"]
    assert (
        [series.name for series in figure_5.series] == [row[0] for row in table_1.rows] == methods
    )
    assert by_size.rows[-1][1:3] == [full["F"], full["F"]]
    assert table_2.rows[1][1] < 0
    assert [series.y[-1] for series in figure_7.series] == [full["F"], full["F"]]


def test_a_text_with_nothing_to_learn_and_one_with_no_words(tmp_path):
    assert run(tmp_path, ["我 爱"] * 2, ["你 好"])[0].rows[1][:2] == ["Saturated", 0]
    with pytest.raises(InputError, match="holds no gold words"):
        run(tmp_path, ["我爱北京"], ["我 爱"])


def test_sizes_are_interpolated():
    curve = [
        Point(size, 1, WordCounts(100, 100, f), []) for size, f in [(0, 80), (10, 90), (20, 85)]
    ]
    assert [size_at(curve, f) for f in (70, 84, 90, 91)] == [0, 4, 10, None]
