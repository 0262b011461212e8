from eval.results import load_results
from tests.translation.toy import NOUNS, WORDS, pairs, write_lines, write_pairs

RECIPE = """lang = "th"
[study.speech_translation]
words = "words.txt"
withhold = 0.001
train = ["train.th", "train.en"]
dev = ["dev.th", "dev.en"]
test = ["test.th", "test.en"]
synthetic = { voice = "th", train = 60, test = 8 }
"""
PAPERS = ["Baseline", "Oracle", "L2R-ENT", "L2R-ENT+MI", "MA-ENT"]


def test_table_2_from_pairs_and_synthetic_speech(segmul, tmp_path):
    for seed, (name, count) in enumerate({"train": 200, "dev": 20, "test": 40}.items()):
        write_pairs(tmp_path, name, pairs(count, seed))
    write_lines(tmp_path / "words.txt", WORDS)
    (tmp_path / "r.toml").write_text(RECIPE)
    done = segmul("run", tmp_path / "r.toml", "-o", tmp_path / "out", "--jobs", 1)
    assert done.code == 0, done.err
    unknown, written, *_, spoken = load_results(tmp_path / "out").exhibits
    hard = sum(bool({*words} & (NOUNS.keys() - {*WORDS})) for words, _ in pairs(40, 2))
    assert unknown.note.startswith(f"{hard} sentences") and written.note.startswith("40 sentences")
    assert [row[0] for row in written.rows] == [*PAPERS, "All segmentations"]
    assert written.rows[-1][1] > 90 and written.rows[-1][3] > 90
    assert "synthetic" in spoken.note and len(spoken.rows) == 7
    assert all(row[1] > 30 for row in spoken.rows)


def test_sides_of_unequal_length_are_refused_before_any_work(segmul, tmp_path):
    for name in ("train", "dev", "test"):
        write_pairs(tmp_path, name, pairs(20))
    write_lines(tmp_path / "test.en", [line for _, line in pairs(19)])
    write_lines(tmp_path / "words.txt", WORDS)
    (tmp_path / "r.toml").write_text(RECIPE)
    done = segmul("run", tmp_path / "r.toml", "-o", tmp_path / "out", "--dry-run")
    assert done.code == 2 and "has 20 lines" in done.err
