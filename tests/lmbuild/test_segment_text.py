import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from lmbuild.segment.lexicon import Lexicon
from lmbuild.segment.text import SegmentSettings, segment_lines
from lmbuild.segment.vocabulary import VocabularySettings, fit_vocabulary
from lmbuild.segment.wordlist import read_lexicon
from lmbuild.text.encode import Encoder
from segmul.errors import InputError

WORDS = {
    "vi": ["học", "sinh", "học sinh", "sinh học", "hòa bình"],
    "th": ["ด้าน", "หน้า", "ด้านหน้า", "ไป"],
    "km": ["ខ្ញុំ", "ទៅ"],
    "zh": ["北京", "我", "爱", "t恤"],
}


def cut(lines, words, lang="generic", **settings):
    return segment_lines(lines, Lexicon.from_words(words, lang), SegmentSettings(**settings))


@pytest.fixture
def words(tmp_path):
    path = tmp_path / "từ điển.txt"
    path.write_text("\n".join(WORDS["vi"]), "utf-8")
    return path


@pytest.mark.parametrize(
    "saved",
    [
        "\ufeffHỌC\r\n\r\nsinh\r\nHọc_Sinh\r\nsinh  học \r\nhoà bình\r\nhọc\r\n<s>\r\n",
        "# counts\nhọc\t5\nsinh\t4\nhọc sinh\t3\tN\nsinh học\t2\nhòa bình\t1",
        "học\nsinh\nhọc sinh 12\nsinh học\nhòa bình,3",
        "   5 học\n   4 sinh\n   3 học sinh\n   2 sinh học\n   1 hòa bình",
        'word;tag\nhọc;V\nsinh;V\n"học sinh";N\nsinh học;N\nhòa bình;A\n;\n',
        "sep=,\nMy list\nCount,Word\n5,học\n4,sinh\n3,học sinh\n2,sinh học\n1,hòa bình",
        "học 5 v\nsinh 4 v\nhọc sinh 3 n\nsinh học 2\nhòa bình 1 a",
        "word\nhọc\nsinh\nhọc sinh\nsinh học\nhòa bình",
        "word count\nhọc 5\nsinh 4\nhọc sinh 3\nsinh học 2\nhòa bình 1",
        "STT\tTừ\n1\thọc\n2\tsinh\n3\thọc sinh\n4\tsinh học\n5\thòa bình\nTổng\t5",
        "Chữ;Lượt\nhọc;5\nsinh;4\nhọc sinh;3\nsinh học;2\nhòa bình;1\nTổng cộng;15",
        "word,count\nhọc,n/a\nsinh,4\nhọc\tsinh,3\nsinh học,2\nhòa bình,1",
        "pos,word\nV,học\nV,sinh\nN,học sinh\nN,sinh học\nA,hòa bình",
        "V,học\nV,sinh\nN,học sinh\nN,sinh học\nA,hòa bình",
        ",word,n\n0,học,5\n1,sinh,4\n2,học sinh,3\n3,sinh học,2\n4,hòa bình,1\n,Total,15",
        "học|7\nsinh|6\nhọc sinh|3\nsinh học|2\nhòa bình|1",
        "học|7\nsinh\nhọc sinh 3 N\nsinh học: 2\nhòa bình (1)",
        "1. học\n2. sinh\n3) học sinh\n4.sinh học\n5. hòa bình\nTổng số: 5 từ",
        "<eps> 0\n!SIL 1\n<UNK> 2\n[noise] 3\nsil 4\nhọc 5\nsinh 6\nhọc_sinh 7\nsinh_học 8\n"
        "hòa_bình 9\n#0 10\n<s> 11\n</s> 12",
        "học H O KC\nhọc(2) H O K\nsinh S I NH\nhọc_sinh H O KC S I NH\nsinh_học S I NH H O KC\n"
        "hòa_bình H W A B I NH",
        "5\nhọc/A\nsinh/AB\nhọc sinh/N\nsinh học\nhòa bình/A",
    ],
)
def test_word_lists_as_people_save_them(words, saved):
    clean = read_lexicon(words, "vi").words
    words.write_bytes(saved.encode())
    assert read_lexicon(words, "vi").words == clean


@pytest.mark.parametrize(
    ("saved", "listed"),
    [
        ("手机\n云计算 5 n\n区块链 n", "手机 云计算 区块链"),
        ("手机\n电脑\n书\n卡拉 OK\n区块链 nz", "手机 电脑 书 卡拉ok 卡拉 ok 区块链"),
        ("序号，词语\n1，手机\n2，电脑\n合计，2", "手机 电脑"),
        ("từ\t7\nhọc\t5\ntổng\t3", "từ học tổng"),
        ("từ\nvitamin a\ntổng", "từ vitamin_a tổng"),
        ("ลำดับ\tคำ\n1\tไป\n2\tตลาด", "ไป ตลาด"),
        ("ไป p aj\nตลาด t a l aa t", "ไป ตลาด"),
    ],
)
def test_words_are_told_from_what_stands_beside_them(words, saved, listed):
    words.write_text(saved, "utf-8")
    assert read_lexicon(words).words[3:] == sorted(listed.split())


@pytest.mark.parametrize(("saved", "fault"), [("\n..\n", "no words"), ("a\n" + "b " * 300, ":2: ")])
def test_what_is_no_word_list_is_refused(words, saved, fault):
    words.write_text(saved)
    with pytest.raises(InputError, match=fault):
        read_lexicon(words, "vi")


@given(st.text('aก_1.,;" \t\n#\u0301', max_size=30), st.sampled_from(["vi", "th"]))
@example("a\naa", "vi")
def test_any_word_list_is_read_or_refused(tmp_path_factory, refusable, saved, lang):
    path = tmp_path_factory.getbasetemp() / "fuzzed-words.txt"
    path.write_text(saved, "utf-8")
    with refusable(valid=saved.replace("\n", "").isalpha()):
        assert all(word.split() == [word] for word in read_lexicon(path, lang).words)


def test_a_model_s_vocabulary_keeps_its_spelling():
    lexicon = Lexicon.from_vocabulary(["<UNK>", "</s>", "HỌC_SINH", "hoà", "hòa", "."], "vi")
    assert lexicon.entries() == {"HỌC_SINH": ["học", "sinh"], "hòa": ["hòa"]}


def test_the_three_methods():
    words = ["a", "a b", "b c d", "c", "d", "b"]
    lines = ["a b c d"] + ["a b , c , d"] * 20
    assert cut(lines, words, method="longest")[0] == "a_b c d"
    assert cut(lines, words, method="maximal")[0] == "a b_c_d"
    assert cut(lines, words)[0] == "a_b c d"
    assert cut(lines[:1] + ["a , b c d"] * 20, words)[0] == "a b_c_d"


def test_maximal_match_leaves_the_fewest_units_unknown():
    assert cut(["a b c d"], ["a b", "b c d"], method="maximal") == ["a b_c_d"]


def test_n_best_stand_on_one_line():
    lines = ["Học sinh học.", "", "?", "hoà, bình"]
    first, *others = cut(lines, WORDS["vi"], "vi", nbest=5)
    assert first.split("\t") == ["học_sinh học", "học sinh_học", "học sinh học"]
    assert others == ["", "", "hòa bình"]


@pytest.mark.parametrize(
    ("lang", "line", "plain", "kept"),
    [
        (
            "vi",
            '"Học  SINH", 2,5 Hoà bình!',
            "học_sinh hai phẩy năm hòa_bình",
            '" Học_SINH " , 2,5 Hoà_bình !',
        ),
        ("th", "ไปเชียงใหม่ด้าน หน้า(MP3)", "ไป เชียงใหม่ ด้าน หน้า mp สาม", "ไป เชียงใหม่ ด้าน หน้า ( MP3 )"),
        ("km", "ខ្ញុំ\u200bទៅ២០។", "ខ្ញុំ ទៅ ម្ភៃ", "ខ្ញុំ\u200b ទៅ ២០ ។"),
        (
            "zh",
            "我爱南京Ｔ恤，３．５北京",
            "我 爱 南 京 t恤 三 点 五 北京",
            "我 爱 南 京 Ｔ恤 ， ３．５ 北京",
        ),
    ],
)
def test_normalised_and_kept(lang, line, plain, kept):
    assert cut([line], WORDS[lang], lang) == [plain]
    assert cut([line], WORDS[lang], lang, keep=True) == [kept]


@pytest.mark.parametrize("lang", WORDS)
@given(data=st.data())
def test_nothing_is_lost(lang, data):
    parts = st.sampled_from([*WORDS[lang], *"  ._\t\xa0\u200b\u0e48\u17d2Ａ9", "&amp;"])
    lines = data.draw(
        st.lists(st.lists(parts | st.characters(min_codepoint=32, codec="utf-8")).map("".join))
    )
    language = Lexicon.from_words([], lang).language

    def bare(text):
        return "".join(text.replace("_", "").split())

    assert [*map(bare, cut(lines, WORDS[lang], lang, keep=True))] == [*map(bare, lines)]
    normalised = [bare(language.normalize(line)) for line in lines]
    assert [*map(bare, cut(lines, WORDS[lang], lang))] == normalised


def test_a_megabyte_without_a_line_break():
    (line,) = cut(["ด้านหน้า" * 45_000], WORDS["th"], "th", nbest=2)
    best, second = line.split("\t")
    assert best == " ".join(["ด้านหน้า"] * 45_000)
    assert second.count(" ") == 45_000


def test_the_unigram_is_estimated_from_the_whole_text(words):
    lines = ["sinh học"] * 9 + ["học sinh học"]
    assert segment_lines(lines, read_lexicon(words, "vi"))[-1] == "học sinh_học"


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, "a_b c c_d e"),
        ({"add_units": 1}, "a_b c c_d e x"),
        ({"add_units": 9}, "a_b c c_d e x y"),
        ({"add_units": 2, "add_collocations": 1}, "a_b c c_d e x x_y y"),
        ({"top_words": 0}, "a b c d e"),
        ({"top_words": 1}, "a b c c_d d e"),
        ({"top_words": 9}, "a a_b b c c_d d e"),
    ],
)
def test_fitting_the_vocabulary(settings, expected):
    lexicon = Lexicon.from_words(["a b", "c d", "c", "e"], "generic")
    encoder = Encoder(lexicon.language, lexicon.units)
    shards = [
        encoder.encode(
            ["x y"] * 6 + ["c d e", "c, e"] * 5 + ["e, c"] * 9 + ["x z a b"] + ["e e", "c d c"] * 2
        )
    ]
    fitted = fit_vocabulary(lexicon, shards, encoder.units, VocabularySettings(**settings))
    assert fitted.words[3:] == expected.split()
    assert fitted.units[: len(lexicon.units)] == lexicon.units


def test_a_cached_list_and_a_text_on_disk_change_nothing(segmul, demo_data, tmp_path, monkeypatch):
    monkeypatch.setenv("SEGMUL_CACHE", str(tmp_path / "cache"))
    words = tmp_path / "words.txt"
    words.write_bytes((demo_data / "words.txt").read_bytes())
    command = "segment", demo_data / "dev.txt", "--words", words
    usual = segmul(*command).out
    monkeypatch.setattr("lmbuild.segment.wordlist._CACHED_BYTES", 0)
    monkeypatch.setattr("lmbuild.segment.text._HELD_BYTES", 0)
    assert segmul(*command).out == segmul(*command).out == usual
    assert "_" in usual and "  words" in segmul("cache").out
    assert "is also an input" in segmul(*command, "-o", words).err
    words.write_text("xin\n", "utf-8")
    assert "_" not in segmul(*command).out


def test_the_command(segmul, tmp_path, words):
    text = tmp_path / "text.txt"
    text.write_bytes("Học sinh\r\n\r\nhoà bình.".encode("utf-16"))
    assert segmul("segment", text, "--words", words).out == "học_sinh\n\nhòa_bình\n"
    text.write_text("")
    outcome = segmul("segment", text, "--words", words)
    assert (outcome.code, outcome.out) == (0, "")


@pytest.mark.parametrize(("lang", "encoding"), [("th", "tis-620"), ("zh", "gb18030")])
def test_legacy_encodings(segmul, tmp_path, words, lang, encoding):
    text = tmp_path / "text.txt"
    text.write_text(WORDS[lang][0] * 2, encoding)
    words.write_text("\n".join(WORDS[lang]), encoding)
    command = "segment", text, "--lang", lang, "--words", words
    assert segmul(*command, "--encoding", encoding).out.split() == [WORDS[lang][0]] * 2
    assert "--encoding" in segmul(*command).err


@pytest.mark.parametrize(
    ("flags", "remedy"),
    [
        ("", "Give --words, --train"),
        ("--words W --method longst", "'longest'"),
        ("--words W --nbest 0", "from 1 to"),
        ("--words W --nbest 2 --method longest", "one segmentation"),
        ("--words W --save S", "Give --train"),
        ("--words W --segmenter S", "its own words"),
        ("--train G --nbest 2", "for a word list"),
    ],
)
def test_flags_that_do_not_fit(segmul, words, flags, remedy):
    outcome = segmul("segment", words, *flags.split())
    assert outcome.code == 2
    assert remedy in outcome.err


def test_a_time_of_day_is_kept_as_one_token():
    assert cut(["รถออกเวลา 08:45"], ["รถ", "ออก", "เวลา"], "th", keep=True) == ["รถ ออก เวลา 08:45"]
