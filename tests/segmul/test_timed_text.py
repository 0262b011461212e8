import json
from pathlib import Path

import pytest

from segmul.errors import SegmulWarning
from segmul.transcripts.timed_text import TimedText, Word, write_timed

WORDS = [
    Word("học_sinh", 0.5, 1),
    Word("<a&b>.", 1, 1.25),
    Word("生", 2, 3),
    Word("命", 3, 4, True),
]
LATE = TimedText("u1", WORDS, Path("talk.wav"), 3600, 3605)


def written(path, *texts):
    write_timed(path, texts)
    return path.read_text("utf-8")


def test_subtitles_are_timed_in_the_recording_and_hold_no_markup(tmp_path):
    assert written(tmp_path / "a.srt", LATE) == (
        "1\n01:00:00,500 --> 01:00:01,333\nhọc sinh ‹a&b›.\n\n"
        "2\n01:00:02,000 --> 01:00:04,000\n生命\n\n"
    )
    assert written(tmp_path / "a.VTT", LATE).startswith(
        "WEBVTT\n\n01:00:00.500 --> 01:00:01.333\nhọc sinh &lt;a&amp;b&gt;.\n\n"
    )


def test_the_other_formats(tmp_path):
    assert written(tmp_path / "a.ctm", LATE).startswith("u1 1 0.50 0.50 học_sinh\n")
    assert written(tmp_path / "a.txt", LATE) == "học_sinh <a&b>. 生命 (u1)\n"
    record = json.loads(written(tmp_path / "a.jsonl", LATE))
    assert (record["version"], record["text"]) == (1, "học_sinh <a&b>. 生命")
    assert record["words"][-1] == {"word": "命", "start": 3603, "end": 3604}


def test_several_recordings_get_a_file_each_or_a_warning(tmp_path):
    texts = [TimedText(name, WORDS, Path(f"{name}.mp3"), 0, 10) for name in "ab"]
    write_timed(tmp_path / "{name}.srt", texts)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.srt", "b.srt"]
    with pytest.warns(SegmulWarning, match="one after another"):
        assert "00:00:10,500" in written(tmp_path / "all.srt", *texts)
