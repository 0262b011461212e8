import pytest

from recipes.runner.cache import Cache
from recipes.studies import Context, _hybrids, words_and_syllables
from segmul.workers import Workers

pytestmark = pytest.mark.filterwarnings("ignore::segmul.errors.SegmulWarning")


def test_the_study_gives_both_figures_and_does_not_decode_twice(demo_data, tmp_path, monkeypatch):
    settings = words_and_syllables.Settings(
        text=demo_data / "news.txt",
        sentences=400,
        words=demo_data / "words.txt",
        top_words=[20],
        model=demo_data / "model",
        dev=demo_data / "dev.tsv",
        test=demo_data / "test.tsv",
    )
    context = Context("vi", None, Workers(1), tmp_path, Cache(tmp_path / "cache"))
    outcome = words_and_syllables.run(settings, context)
    _, table_4, figure_5, table_5 = outcome.exhibits

    assert [row[0] for row in table_4.rows] == ["V0", "V20", "all words"]
    syllables, _, words = (dict(zip(table_4.columns, row, strict=True)) for row in table_4.rows)
    assert syllables["Original"] == syllables["By graphemes"] == syllables["By table"]
    assert words["Oracle"] < words["1-best"]
    assert figure_5.series[0].y[:2] == [syllables["1-best"], words["1-best"]]
    better, both = min(figure_5.series[0].y[:2]), table_5.rows[-1]
    assert both[3] == pytest.approx(both[2] - better)

    monkeypatch.delattr(_hybrids, "decode")
    assert words_and_syllables.run(settings, context) == outcome
