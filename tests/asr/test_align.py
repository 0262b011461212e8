"""`segmul align`: the text stays the user's, only what matches is kept, and the rest is listed."""

import csv
import shutil
from pathlib import Path

import kenlm
import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from asr import Word, read_corpus
from asr.align.biased_lm import write_biased_lm
from asr.align.clips import MAX_SECONDS, Alignment
from asr.align.matching import UNPAIRED, pair_units, sound_of
from asr.align.script import JOINED, SENTENCE, script_of
from asr.align.speech import quiet_stretches, speech_of
from asr.corpus.audio import load_audio
from lmbuild.text.languages import get_language
from segmul.transcripts.clip_table import Row, write_clip_table
from segmul.transcripts.timed_text import TimedText

RATE = 16_000
VI = get_language("vi")
ADDED = "Xin mời quý vị nghe một bản nhạc của dân tộc Tày."


def script(text, lang):
    return script_of(list(enumerate(text.split("\n"), 1)), get_language(lang))


def table(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t"))


@pytest.mark.parametrize(
    ("lang", "sentences"),
    [
        ("vi", ["“Giá là 25 kg,” ông nói.", "(Thật vậy sao?)", "Năm 2020 có 3,5% thôi!"]),
        ("zh", ["他说：“2020年涨了3.5%。”", "《红楼梦》很长！", "這是繁體字。"]),
        ("th", ["เด็ก ๆ ซื้อขนม 25 บาท!", "“ไปไหนมา”"]),
        ("km", ["ខ្ញុំ\u200bទៅ\u200bផ្សារ។", "គាត់មាន ២៥ ឆ្នាំ។"]),
    ],
)
def test_the_script_has_the_languages_units_and_the_users_text(lang, sentences):
    text = " ".join(sentences)
    found = script(text, lang)
    assert found.units == get_language(lang).units(text)
    parts = found.parts(0, len(found.units), SENTENCE)
    assert [found.written(*part) for part in parts] == sentences


@given(st.text("ab ก่าเ我们ក្រ12.,“”(\n-%", max_size=30), st.sampled_from(["vi", "th", "zh", "km"]))
def test_pieces_follow_each_other_and_lose_no_letter(text, lang):
    found = script(text, lang)
    pieces = [found.written(*part) for part in found.parts(0, len(found.units), JOINED)]
    rest = iter(text)
    assert all(character in rest for character in "".join(pieces).replace(" ", ""))
    assert [c for c in "".join(pieces) if c.isalpha()] == [c for c in text if c.isalpha()]


def test_marks_of_sounds_are_not_looked_for():
    found = script("[âm nhạc]\nxin chào (vỗ tay) các bạn", "vi")
    assert (found.units, set(found.lines)) == (["xin", "chào", "các", "bạn"], {2})


def test_spellings_of_one_sound_are_alike():
    assert sound_of("們", "zh") == sound_of("门", "zh") != sound_of("人", "zh")
    assert sound_of("ค่า", "th") == sound_of("ข้า", "th") != sound_of("ป้า", "th")


@given(st.permutations(range(6)), st.sets(st.integers(0, 5)), st.sets(st.integers(0, 5)))
def test_passages_are_found_in_any_order(order, unspoken, unwritten):
    passages = [[(f"{n}-{at}",) for at in range(6 + n)] for n in range(6)]
    heard = [unit for n in order if n not in unspoken for unit in passages[n]]
    written = [unit for n in range(6) if n not in unwritten for unit in passages[n]]
    expected = [written.index(unit) if unit in written else UNPAIRED for unit in heard]
    assert pair_units(heard, written).tolist() == expected


@given(*[st.lists(st.sampled_from([("a",), ("b",)]), max_size=60)] * 2)
def test_pairs_are_equal_units_and_none_is_used_twice(heard, written):
    pairs = [(at, p) for at, p in enumerate(pair_units(heard, written)) if p != UNPAIRED]
    assert all(heard[at] == written[place] for at, place in pairs)
    assert len({place for _, place in pairs}) == len(pairs)
    assert bool(pairs) == bool(set(heard) & set(written))


def test_the_language_model_expects_the_script(tmp_path):
    write_biased_lm(tmp_path / "lm.arpa", [list("abcdab"), ["e"]], ["f"], 0.01)
    score = kenlm.Model(str(tmp_path / "lm.arpa")).score
    assert score("b c d") > score("b f d") + 4 and score("b c d") > score("b a d") + 4


def test_quiet_is_found_under_noise():
    random = np.random.default_rng(0)
    levels = np.repeat([3000, 300, 3000, 3000, 300, 3000], RATE // 2)
    samples = (random.normal(size=len(levels)) * levels).astype(np.int16)
    found = quiet_stretches([samples[:40_001], samples[40_001:]], RATE)
    assert found == pytest.approx(np.array([[0.5, 1], [2, 2.5]]), abs=0.03)


def alignment_of(said, text, missed=()):
    """Each word of `said` takes 0.3 s, and a bar is a pause."""
    words = [Word(w, at * 0.3, at * 0.3 + 0.3) for at, w in enumerate(said.split()) if w != "|"]
    found = TimedText("a", words, Path("a"), 0, words[-1].end, missed=missed)
    return Alignment(speech_of(found, VI, np.zeros((0, 2))), script(text, "vi"), "vi")


def clips_of(said, text, missed=()):
    alignment = alignment_of(said, text, missed)
    clips = alignment.clips()
    assert all(0 < clip.end - clip.start <= MAX_SECONDS for clip in clips)
    return [alignment.script.written(*clip.written) for clip in clips]


def test_a_slip_is_forgiven_and_another_wording_is_not():
    text = "Hôm nay trời nắng đẹp quá. Chúng tôi đi chợ mua rau. Mẹ nấu cơm ở nhà."
    said = "hôm nay trời lắng đẹp quá | chúng tôi lên rừng mua rau | mẹ nấu cơm ở nhà"
    assert clips_of(said, text) == ["Hôm nay trời nắng đẹp quá.", "Mẹ nấu cơm ở nhà."]
    assert clips_of(said, text, missed=[(0.2, 1.2)]) == ["Mẹ nấu cơm ở nhà."]


@pytest.mark.parametrize(
    ("middle", "is_placed"), [("xe lam ba gác bốn bánh |", True), ("ừ |", False), ("", False)]
)
def test_a_misheard_sentence_is_placed_if_its_length_fits(middle, is_placed):
    text = "Hôm nay trời nắng đẹp quá. Chúng tôi đi chợ mua rau. Mẹ nấu cơm ở nhà."
    alignment = alignment_of(f"hôm nay trời nắng đẹp quá | {middle} mẹ nấu cơm ở nhà", text)
    placed = [alignment.script.written(*phrase.written) for phrase in alignment.placed()]
    assert ("Chúng tôi đi chợ mua rau." in placed) == is_placed
    assert len(alignment.clips()) == 2


def test_speech_without_a_pause_is_cut_to_the_limit():
    words = [f"{a}{b}" for a in "bcđhlmnstv" for b in ("a", "e", "o", "u", "an", "em", "ôn", "ung")]
    text = " ".join(words * 2)
    clips = clips_of(text, text)
    assert len(clips) > 2 and " ".join(clips) == text


def test_a_table_of_clips_reads_back(tmp_path):
    texts = ['"Chào" anh', '"Chào anh"', 'nói "vâng" rồi']
    (tmp_path / "a.wav").touch()
    rows = [Row(f"c{at}", tmp_path / "a.wav", at, at + 1, text, 1) for at, text in enumerate(texts)]
    write_clip_table(tmp_path / "clips.tsv", rows)
    assert [each.text for each in read_corpus(tmp_path / "clips.tsv")] == texts


def joined(clips, path):
    pause = np.random.default_rng(0).normal(0, 25, RATE // 3).astype(np.int16)
    parts = [np.append(load_audio(clip, RATE), pause) for clip in clips]
    soundfile.write(path, np.concatenate(parts), RATE)
    return np.cumsum([0, *map(len, parts)]) / RATE


@pytest.fixture(scope="module")
def spoken(demo_data):
    return read_corpus(demo_data / "train.tsv")


def test_a_rough_text_gives_a_corpus(segmul, demo_data, spoken, tmp_path):
    audio, text, out = tmp_path / "talk.wav", tmp_path / "talk.txt", tmp_path / "out"
    edges, said = joined(spoken[:24], audio), [clip.text for clip in spoken[:24]]
    reworded = " ".join([*said[9].split()[:2], "con mèo ngủ trên ghế", *said[9].split()[-2:]])
    lines = ["BẢN TIN SÁNG", "", *said[:3], *said[4:9], reworded, ADDED, *said[10:]]
    text.write_text("\n".join(lines), "utf-8")
    for command in ["train", audio], ["adapt", tmp_path, "--model", demo_data / "model"]:
        refused = segmul(*command, "-o", tmp_path / "am", "-j", 1)
        assert refused.code == 2 and "segmul align" in refused.err

    done = segmul("align", audio, text, "--model", demo_data / "model", "-o", out, "-j", 1)
    assert done.code == 0, done.err
    clips = read_corpus(out)
    assert [clip.text for clip in clips] == [s for at, s in enumerate(said) if at not in (3, 9)]
    for clip in clips:
        at = said.index(clip.text)
        assert edges[at] - 0.4 < clip.start < edges[at] + 0.4
        assert edges[at + 1] - 1 < clip.end < edges[at + 1] + 0.1
    left = table(out / "left-out.txt")
    texts = {row["line"]: row["text"] for row in left if row["kind"] == "text"}
    assert texts == {"1": lines[0], "11": reworded, "12": ADDED}
    starts = [float(row["start"]) for row in left if row["kind"] != "text"]
    assert set(np.searchsorted(edges, np.add(starts, 0.2)) - 1) == {3, 9}
    assert (out / "timed/talk.ctm").read_text("utf-8").split()[4] == said[0].split()[0]
    assert segmul("train", out, "-o", tmp_path / "am", "--gaussians", 1, "-j", 1).code == 0


def test_a_folder_with_late_subtitles_and_swapped_texts(segmul, demo_data, spoken, tmp_path):
    folder, out = tmp_path / "talks", tmp_path / "out"
    folder.mkdir()
    edges = joined(spoken[:4], folder / "a.wav")
    cues = [f"{n + 1}\n00:01:0{n},000 --> 00:01:0{n},900\n{spoken[n].text}\n" for n in range(4)]
    (folder / "a.vi.srt").write_text("\n".join(cues), "utf-8")
    for name, other, clips in [("b", "c", spoken[4:8]), ("c", "b", spoken[8:12])]:
        joined(clips, folder / f"{name}.wav")
        (folder / f"{other}.txt").write_text(" ".join(clip.text for clip in clips), "utf-8")
    shutil.copy(folder / "a.wav", folder / "d.wav")
    options = "--model", demo_data / "model", "-j", 1, "-o"
    done = segmul("align", folder, *options, out)
    assert "b.txt: belongs to another recording, c.wav" in done.err and "d.wav" in done.err
    assert [clip.text for clip in read_corpus(out)] == [clip.text for clip in spoken[:4]]
    shutil.copy(folder / "a.wav", out / "timed")
    starts = [cue.start for cue in read_corpus(out / "timed/a.srt")]
    assert all(min(abs(start - edge) for start in starts) < 0.4 for edge in edges[:-1])

    alone = segmul("align", folder / "b.wav", folder / "b.txt", *options, tmp_path / "none")
    assert alone.code == 2 and "another recording" in alone.err
    assert not (tmp_path / "none").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["a.wav", "empty.txt"], "holds no words"),
        (["a.txt", "a.wav"], "Give the recording first"),
        (["b.wav"], "has no text of its name"),
        ([".", "a.txt"], "one text for 2 recordings"),
        (["a.wav", "--model", "cmd:echo {audio}"], "gives no times"),
    ],
)
def test_bad_input_is_named(segmul, demo_data, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    for name in "ab":
        soundfile.write(f"{name}.wav", np.zeros(RATE), RATE)
    Path("a.txt").write_text(ADDED, "utf-8")
    Path("empty.txt").write_text("...\n")
    done = segmul("align", "--model", demo_data / "model", *arguments, "-o", "out")
    assert done.code == 2 and message in done.err
