"""Two transcripts of the same speech score 0%, however each is written."""

import itertools
import random

import pytest

from eval import readings
from eval.error_rate import Edits, compare, score
from segmul.errors import SegmulWarning
from segmul.transcripts.marks import mark_optional
from tests.eval.test_error_rate import edit_distance


def edits(reference, hypothesis, lang=None, **options):
    return score({"u": reference}, {"u": hypothesis}, lang, **options).edits


SAME = [
    ("tôi <v-noise> đi [cough] -N học", "tôi đi học"),
    ("tôi đi học", "<#s> tôi đi học <eos>"),
    ("tôi đi học", "<|startoftranscript|><|vi|><|0.00|> Tôi đi học.<|2.00|><|endoftext|>"),
    ("tôi đi học", "\x1b[32mtôi\x1b[0m <b>đi</b> h<i>ọ</i>c"),
    ("tôi đi học", "SIL tôi(2) ++UM++ đi [âm nhạc] học !SIL"),
    ("tôi đi học", "t ô i <space> đ i <space> h ọ c"),
    ("tôi có 20 đồng", "▁t ôi ▁có ▁2 0 ▁đồng"),
    ("tôi đi học", "t@@ ôi đi h@@ ọ@@ c"),
    ("tôi đi học", "language Vietnamese<asr_text>Tôi đi học."),
    ("kỹ lý", "kĩ lí"),
    ("hai ngàn", "2.000"),
    ("hai nghìn không trăm hai mươi tư", "2024"),
    ("một trăm lẻ năm", "105"),
    ("âm ba độ", "-3 độ"),
    ("năm mươi phần trăm", "50%"),
    ("ngày mùng hai tháng chín", "ngày 2/9"),
    ("tàu chạy lúc sáu giờ sáng", "tàu chạy lúc 6g sáng"),
    ("một triệu đồng", "1 000 000 đồng"),
    ("ba đến năm ngày", "3 - 5 ngày"),
    ("một phần hai cốc", "½ cốc"),
    ("tôi đi học", "(Music) tôi {NOISE} đi *cười* học [ Silence ] ♪"),
    ("ห้ากรกฎาคมพอศอสองห้าหกเจ็ด", "5 ก.ค. พ.ศ. 2567"),
    ("สามถึงห้ากิโล", "3 - 5 กม."),
    ("每小时一百二十公里", "120km/h"),
    ("ที่ นี่", "ที่(2) นี่(2)"),
    ("หนึ่งร้อยบาท", "100 บาท"),
    ("ร้อยบาท", "๑๐๐ บาท"),
    ("ยี่สิบเอ็ดเปอร์เซ็นต์", "21%"),
    ("ลบสามองศา", "-3 องศา"),
    ("แปดโมงครึ่ง", "08:30 น."),
    ("เด็กเด็ก", "เด็กๆ"),
    ("ต่าง ๆ", "ต่างๆ"),
    ("ที่นี่", "ที ่ นี ่"),
    ("ไปตลาด", "ไ ป ต ล า ด"),
    ("ไปตลาด", "ไ ป <space> ต ล า ด"),
    ("មួយរយរៀល", "១០០ រៀល"),
    ("ម្ភៃប្រាំភាគរយ", "25%"),
    ("ស៊ី", "សុី"),
    ("二十九度", "29度"),
    ("两千块", "2000块"),
    ("二〇二四年三月五号", "2024-03-05"),
    ("百分之三点五", "3.5%"),
    ("零下三度", "-3度"),
    ("我 爱 北京", "我爱北京。"),
]
DIFFERENT = [
    ("ba độ", "-3 độ"),
    ("2.000", "200"),
    ("tay", "tai"),
    ("tôi đi học", "tôi <unk> học"),
    ("tôi (rất) thích", "tôi thích"),
    ("สองร้อยบาท", "100 บาท"),
    ("เด็ก", "เด็กๆ"),
    ("ស៊ី", "សី"),
    ("29度", "28度"),
    ("105", "150"),
]


@pytest.mark.parametrize(("first", "second"), SAME)
def test_the_same_speech_has_no_errors(first, second):
    for sides in (first, second), (second, first):
        assert edits(*sides).errors == 0 < edits(*sides).hits


@pytest.mark.parametrize(("first", "second"), DIFFERENT)
def test_other_speech_has_errors(first, second):
    assert edits(first, second).errors > 0 < edits(second, first).errors


def test_bracketed_words_that_are_dropped_are_named():
    with pytest.warns(SegmulWarning, match=r"noise marks.*: \[không\], \[anh\]\. "):
        edits("tôi [không] đi [cười] [noise] <sil>", "[anh] tôi đi [Hà Nội]")


def test_zawgyi_is_named():
    with pytest.warns(SegmulWarning, match="Zawgyi"):
        assert edits("ျမန္မာစကား", "မြန်မာစကား") == Edits(hits=4)


def test_a_model_of_zawgyi_text_is_that_of_its_unicode(segmul, tmp_path):
    def built(text):
        (tmp_path / "text").write_text(text * 3, "utf-8")
        return segmul("build", tmp_path / "text", "--order", 2)

    zawgyi, unicode = built("ျမန္မာစကား\nေနေကာင္းလား\n"), built("မြန်မာစကား\nနေကောင်းလား\n")
    assert zawgyi.out == unicode.out and "မြန်" in unicode.out
    assert "Zawgyi" in zawgyi.err and "Zawgyi" not in unicode.err


def test_chinese_scripts_fold_on_request_and_are_named_otherwise():
    assert edits("这里", "這裡", fold_scripts=True) == Edits(hits=2)
    assert edits("这里", "那裏", fold_scripts=True) == Edits(hits=1, substitutions=1)
    with pytest.warns(SegmulWarning, match="Traditional.*fold_scripts"):
        assert edits("这里", "這裡") == Edits(substitutions=2)


@pytest.mark.parametrize(
    ("reference", "hypothesis", "expected"),
    [
        ("a (b) c", "a c", Edits(hits=3)),
        ("a (b) c", "a b c", Edits(hits=3)),
        ("a { b / @ } c", "a c", Edits(hits=2)),
        ("a { b / @ } c", "a x c", Edits(hits=2, insertions=1)),
        ("a { b / d e } c", "a d c", Edits(hits=3, deletions=1)),
    ],
)
def test_sclites_notation_counts_as_there(reference, hypothesis, expected):
    assert edits(mark_optional(reference), hypothesis, "generic") == expected


def test_systems_that_read_a_figure_differently_can_be_compared():
    said = {"u": "có 21 người"}
    long, short = (score(said, {"u": f"có {n} người"}) for n in ("hai mươi mốt", "hai mốt"))
    assert long.edits.reference_length == short.edits.reference_length + 1
    assert compare(long, short).difference == 0


def random_choices(rng, depth=0):
    """A text with choices, and all its readings."""
    units, ways = [], [[]]
    for _ in range(rng.randrange(4)):
        if depth < 2 and rng.random() < 0.35:
            (a, these), (b, those) = (random_choices(rng, depth + 1) for _ in range(2))
            part, ends = ["{", *a, "|", *b, "}"], these + those
        else:
            part = [rng.choice("abc")]
            ends = [part]
        units, ways = units + part, [way + end for way in ways for end in ends]
    return units, ways


def test_the_closest_readings_are_those_that_trying_all_finds():
    rng = random.Random(0)
    for _ in range(300):
        (said, ours), (heard, theirs) = random_choices(rng), random_choices(rng)
        found = readings.closest_readings(said, heard, str)
        assert found[0] in ours
        assert found[1] in theirs
        least = min(itertools.starmap(edit_distance, itertools.product(ours, theirs)))
        assert edit_distance(*found) == least


def test_a_long_recording_is_aligned_in_a_beam_with_the_same_result(monkeypatch):
    rng = random.Random(1)
    words = [rng.choice(["21", *(f"t{letter}" for letter in "abcdefghiklmn")]) for _ in range(250)]
    heard = " ".join(w.replace("21", "hai mốt") for w in words if rng.random() > 0.1)
    whole = edits(" ".join(words), heard, "vi").errors
    monkeypatch.setattr(readings, "_MOST_CELLS", 1 << 30)
    assert edits(" ".join(words), heard, "vi").errors == whole > 0
    monkeypatch.setattr(readings, "_MOST_CELLS", 1 << 8)
    assert edits("21 " * 50, "xa " * 100, "vi").errors == 100
