import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lmbuild.text.encode import Encoder
from lmbuild.text.languages import get_language
from segmul.files.reading import read_blocks
from segmul.runtime.workers import Workers

SHARED = "aB10２.,:-+/$<>[]'%=²_ &;\t\xa0\u200b\u200d\u0301é😀"
ALPHABETS = {
    "th": "กกนรยอฤเເ່แไๆฯ๑\uf70e\uf710"
    + "".join(map(chr, [*range(0xE30, 0xE3B), *range(0xE47, 0xE4F)])),
    "km": "កដតរអឤឧៗ។១\u17d2\u17d2\u17b4\u17b6\u17b8\u17bb\u17c1\u17c6\u17c7\u17c9\u17cb\u17cc",
    "zh": "我爱年第个度二○〇⼀，。Ａ\uf900\U00020000\ufe00กิ",
    "lo": "ກກນຫລໜເเ่ແໄໆ໑" + "".join(map(chr, [*range(0xEB0, 0xEBE), *range(0xEC8, 0xECF)])),
    "my": "ကကငမဝဥ၀၁။၏\u1039\u103a\u103a" + "".join(map(chr, range(0x102B, 0x103F))),
    "vi": ["ngày", "3/4", "12", "km", "Hoà", " ", " ", "thứ", "4", "6g", "sáng"],
    "generic": "xyZ",
}


def lines_in(code):
    symbols = st.sampled_from(list(ALPHABETS[code]))
    return st.lists(symbols | symbols | st.sampled_from(SHARED), max_size=16).map("".join)


@pytest.mark.parametrize(
    ("code", "typed", "meant"),
    [
        ("th", "ท\u0e4d\u0e32งาน", "ทำงาน"),
        ("th", "น\u0e4d\u0e49\u0e32", "น้ำ"),
        ("th", "น\u0e49\u0e4d\u0e32", "น้ำ"),
        ("th", "น\u0e33\u0e49", "น้ำ"),
        ("th", "ไม\u0e48\u0e48", "ไม่"),
        ("th", "ท\u0e48\u0e35", "ที่"),
        ("th", "เเมว", "แมว"),
        ("th", "ป\uf70eา", "ป\u0e4cา"),
        ("th", "ไป\u200bมา", "ไปมา"),
        ("km", "ខ្ញុំ\u200bទៅ", "ខ្ញុំទៅ"),
        ("km", "ខ\u17d2ញ\u17c6\u17bb", "ខ្ញុំ"),
        ("km", "ស\u17d2រ\u17d2តី", "ស្ត្រី"),
        ("km", "ខ\u17c2\u17d2មរ", "ខ្មែរ"),
        ("km", "ក\u17c1\u17b8ត", "កើត"),
        ("km", "ស\u17d2ដី", "ស្តី"),
        ("zh", "１９９８年，ＧＤＰ增长８．５％。", "一九九八年 gdp增长百分之八点五"),
        ("lo", "ນ\u0ecd\u0ec9\u0eb2 ເເມວ ໝາ", "ນ້ຳ ແມວ ຫມາ"),
        ("my", "က\u102f\u102d ၀င်", "ကို ဝင်"),
        ("zh", "二○○○年⼀月", "二〇〇〇年一月"),
    ],
)
def test_one_spelling(code, typed, meant):
    assert get_language(code).normalize(typed) == meant


@pytest.mark.parametrize(
    ("code", "text", "units"),
    [
        ("th", "เรียนวันจันทร์ก็เป็นมือ", "เรีย น วัน จัน ทร์ ก็ เป็น มือ"),
        ("th", "ซื้อiPhone 5ราคา๔๐บาท北京", "ซื้อ iphone ห้า รา คา สี่ สิ บ บา ท 北京"),
        ("km", "ភាសាខ្មែរ២០ឆ្នាំOK។", "ភា សា ខ្មែ រ ម្ភៃ ឆ្នាំ ok"),
        ("lo", "ພາສາລາວເມືອງ", "ພາ ສາ ລາ ວ ເມື ອ ງ"),
        ("my", "မြန်မာစကားကမ္ဘာ။အင်္ဂလိပ်", "မြန် မာ စ ကား ကမ္ဘာ အင်္ဂ လိပ်"),
        ("zh", "我爱Việt Nam和น้ำ", "我 爱 việt nam 和 น้ำ"),
    ],
)
def test_units_of_mixed_scripts(code, text, units):
    assert get_language(code).units(text) == units.split()


@pytest.mark.parametrize("code", ["th", "km", "zh", "lo"])
@settings(max_examples=300)
@given(data=st.data())
def test_normalising_twice_changes_nothing(code, data):
    language, line = get_language(code), data.draw(lines_in(code))
    once = language.normalize(line)
    assert language.normalize(once) == once
    assert language.units(once) == language.units(line)


def phrases(units):
    return [
        phrase.split() for phrase in " ".join(u or "|" for u in units).split("|") if phrase.strip()
    ]


@pytest.mark.parametrize("code", ALPHABETS)
@settings(max_examples=150)
@given(data=st.data())
def test_the_encoder_agrees_with_the_language(code, data):
    encoder = Encoder(get_language(code))
    for line in data.draw(st.lists(lines_in(code), min_size=3, max_size=5)):
        *units, end = (encoder.units[unit] for unit in encoder.encode([line]).tolist())
        assert end == "\n"
        assert phrases(units) == phrases(encoder.language.marked_units(line))


@pytest.mark.parametrize(("code", "line"), [("th", "ด้านหน้า ก 1\n"), ("vi", "Ngày 3/4, 12 km.\n\n")])
def test_shards_do_not_depend_on_blocks_or_jobs(tmp_path, code, line):
    path = tmp_path / "text.txt"
    path.write_text("".join(f"{n}{line}" for n in range(50)), "utf-8")
    results = []
    for size, jobs in (1 << 20, 1), (7, 2):
        encoder = Encoder(get_language(code))
        shards = encoder.shards(read_blocks(path, size=size), Workers(jobs))
        results.append([unit for shard in shards for unit in shard.tolist()] + encoder.units)
    assert results[0] == results[1]


@pytest.mark.parametrize(("code", "folder"), [("th", "th"), ("km", "km"), ("zh", "zh-pd1998")])
def test_word_spaces_do_not_change_the_script_s_units(corpora, code, folder):
    language = get_language(code)
    for line in (corpora / folder / "dev.seg.txt").read_text("utf-8").splitlines()[:400]:
        line = re.sub(r"\d", "", line)  # spaces do change how figures are read
        spaced, unspaced = (language.units(text) for text in (line, line.replace(" ", "")))
        assert [*filter(language.in_script, spaced)] == [*filter(language.in_script, unspaced)]
