import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lmbuild.text.languages import get_language
from lmbuild.text.languages.base import BREAK
from lmbuild.text.languages.choices import usual
from lmbuild.text.languages.vi_numbers import cardinal
from segmul.files.reading import read_lines

VI = get_language("vi")


@pytest.mark.parametrize(
    ("raw", "normal"),
    [
        (unicodedata.normalize("NFD", "Yếu"), "yếu"),
        ("hoà hòa thuỷ khoẻ", "hòa hòa thủy khỏe"),
        ("Ðà Nẵng, Đaị học", "đà nẵng đại học"),
        ("qúy gìa cuả ngừơi hòan thúê", "quý già của người hoàn thuế"),
        ("Chất l\xadượng\xa0cao\u200bnhất &amp; học_sinh", "chất lượng cao nhất học sinh"),
        ("Café ở TP.HCM", "café ở thành phố hồ chí minh"),
        ("15 21 105 2004", "mười lăm hai mươi mốt một trăm linh năm "
         "hai nghìn không trăm linh bốn"),
        ("1.250.000đ", "một triệu hai trăm năm mươi nghìn đồng"),
        ("12,5% và 0,05", "mười hai phẩy năm phần trăm và không phẩy không năm"),
        ("ngày 2/9/1945", "ngày hai tháng chín năm một nghìn chín trăm bốn mươi lăm"),
        ("ngày 1/4, 1/4 dân số", "ngày một tháng tư một phần tư dân số"),
        ("tháng 4/2000, thứ 4", "tháng tư năm hai nghìn thứ tư"),
        ("14h30, 7:00", "mười bốn giờ ba mươi bảy giờ"),
        ("9-10% thắng 2-1", "chín đến mười phần trăm thắng hai một"),
        ("60 km/h, 5 m2, $3, 30°C", "sáu mươi ki lô mét trên giờ năm mét vuông ba đô la "
         "ba mươi độ xê"),
        ("2 H5N1, ông M", "hai h năm n một ông m"),
        ("số 0912, thế kỷ XXI", "số không chín một hai thế kỷ hai mươi mốt"),
        ("tiếng 中文 và ไทย", "tiếng 中文 và ไทย"),
    ],
)  # fmt: skip
def test_one_spelling(raw, normal):
    assert VI.normalize(raw) == normal


def test_punctuation_leaves_a_break():
    assert VI.marked_units("học, sinh (giỏi)") == ["học", BREAK, "sinh", BREAK, "giỏi", BREAK]


def value_of(words):
    digits = dict(zip("không một hai ba bốn năm sáu bảy tám chín".split(), range(10), strict=True))  # noqa: SIM905
    digits |= {"mốt": 1, "lăm": 5, "linh": 0}
    total = group = digit = 0
    for word in words.split():
        if word in digits:
            digit = digits[word]
        elif word in ("mười", "mươi", "trăm"):
            group, digit = group + {"mười": 10, "mươi": 10 * digit, "trăm": 100 * digit}[word], 0
        else:
            total += (group + digit) * {"nghìn": 10**3, "triệu": 10**6, "tỷ": 10**9}[word]
            group = digit = 0
    return total + group + digit


@given(st.integers(0, 10**12 - 1))
def test_a_number_can_be_read_back(number):
    assert value_of(usual(cardinal(number))) == number


@settings(max_examples=400)
@given(st.text() | st.text("0123459.,/:-%$°hgmkoaàuyIXÐ\u0301\u0323&#;_' ", max_size=25))
@pytest.mark.parametrize("code", ["vi", "generic"])
def test_normalising_twice_changes_nothing(code, text):
    once = get_language(code).normalize(text)
    assert get_language(code).normalize(once) == once


def test_very_long_tokens():
    assert VI.units("7" * 20_000) == ["bảy"] * 20_000
    assert VI.units("1-" * 5_000).count("một") == 5_000


def test_files_as_saved_equal_their_clean_text(corpora):
    dirt = str.maketrans("Ð\xa0\u200b", "Đ  ", "\xad")
    for path in (corpora / "vi-as-saved").iterdir():
        data = path.read_bytes()
        text = data.decode("utf-16" if data.startswith(b"\xff\xfe") else "utf-8-sig")
        clean = unicodedata.normalize("NFC", text).translate(dirt).replace("&nbsp;", " ")
        assert VI.units(" ".join(read_lines(path))) == VI.units(clean), path.name


def test_command_keeps_every_line(segmul, tmp_path):
    (tmp_path / "a.txt").write_text("Một.\n\n...\nHai", "utf-8")
    assert segmul("normalize", tmp_path / "a.txt").out == "một\n\n\nhai\n"


def test_command_splits_when_asked(segmul, tmp_path):
    (tmp_path / "a.txt").write_text("Trời mưa. Tôi ở nhà!", "utf-8")
    assert segmul("normalize", tmp_path / "a.txt", "--split").out == "trời mưa\ntôi ở nhà\n"
