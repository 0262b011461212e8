import re
from collections import Counter, defaultdict

import pytest
from hypothesis import given
from hypothesis import strategies as st

from asr.pronounce.dictionary import read_dictionary, write_dictionary
from asr.pronounce.pronouncer import Pronouncer
from asr.pronounce.vi import IPA
from lmbuild.text.languages.vi_syllable import parse_syllable
from segmul.errors import InputError


def said(word, dialect="northern"):
    return " ".join(Pronouncer("vi", dialect).pronounce(word)[0])


@pytest.mark.parametrize(
    ("word", "phones"),
    [
        ("học_sinh", "H OH6 KC S I1 NHC"),
        ("giếng", "Z IE3 NGC"),
        ("gì", "Z I2"),
        ("gia", "Z AA1"),
        ("khuya", "KH W IE1"),
        ("quyết", "K W IE3 TC"),
        ("tai", "T AA1 JC"),
        ("tay", "T A1 JC"),
        ("của", "K UO4"),
        ("oan", "Q W AA1 NC"),
    ],
)
def test_northern_rules(word, phones):
    assert said(word) == phones


@pytest.mark.parametrize(
    ("one", "other", "dialect"),
    [("da", "ra", "northern"), ("trà", "chà", "northern"), ("mả", "mã", "southern"),
     ("tan", "tang", "southern"), ("hoa", "qua", "southern")],
)  # fmt: skip
def test_dialects_merge_what_the_spelling_keeps_apart(one, other, dialect):
    assert said(one, dialect) == said(other, dialect)
    assert said(one, "written") != said(other, "written")


@pytest.mark.parametrize("dialect", ["northern", "southern", "written"])
def test_shapes_show_every_phone_that_the_rules_give(dialect):
    pronouncer = Pronouncer("vi", dialect)
    words = ["khuỷu", "nghiễm", "ươu", "trịnh", "quốc", "oằn", "pắc", "washington", "xoóc"]
    assert set(said("_".join(words), dialect).split()) < set().union(*pronouncer.shapes())


def test_foreign_words_are_read_as_syllables():
    assert said("tokyo") == said("tô ki ô")
    assert said("vtv") == said("vê tê vê")
    assert said("bqu") == said("bê quy u")
    assert Pronouncer().dictionary(["北京"]) == ({}, ["北京"])


@given(st.text("abcdefghijklmnopqrstuvwxyzđé", min_size=1, max_size=12))
def test_any_latin_word_gets_known_phones(word):
    assert all(phone.rstrip("123456") in IPA for phone in said(word).split())


@pytest.mark.parametrize(("name", "dialect"), [("hanoi", "northern"), ("saigon", "southern")])
def test_rules_predict_wiktionary(corpora, name, dialect):
    """Each onset, rhyme and tone of ours should stand for one transcription of theirs."""
    seen = defaultdict(Counter)
    for line in (corpora / "vi-pron" / f"{name}.tsv").read_text("utf-8").splitlines():
        word, ipa = line.split("\t")
        parts = re.fullmatch(r"([^aeiïouəɛɔɨɪʊw⁽]*)([^˥˦˧˨˩]+)([˥˦˧˨˩ʔ ]+)", ipa)
        if parse_syllable(word) and parts:
            phones = said(word, dialect)
            ours = re.fullmatch(r"(?:(?!W )([A-Z]+) )?(.*)(\d)(.*)", phones)
            seen["onset", ours[1]][parts[1].replace("ʔ", "").strip()] += 1
            seen["rhyme", ours[2], ours[4]][re.sub("[⁽⁾ ]", "", parts[2]).replace("ʷ", "w")] += 1
            seen["tone", ours[3]][parts[3]] += 1
    for part in ("onset", "rhyme", "tone"):
        tallies = [tally for key, tally in seen.items() if key[0] == part]
        total = sum(tally.total() for tally in tallies)
        agreeing = sum(max(tally.values()) for tally in tallies)
        print(name, part, total, agreeing / total)
        assert total > 1000
        assert agreeing / total > 0.97


def test_dictionary_round_trip(tmp_path):
    path = tmp_path / "a.dic"
    path.write_text(";; note\nA(2)  EY\nA\tAH\nA AH\n\nhọc sinh\tH O S I\n", "utf-16")
    dictionary = read_dictionary(path)
    assert dictionary == {"A": [("EY",), ("AH",)], "học_sinh": [("H", "O", "S", "I")]}
    write_dictionary(path, dictionary)
    assert read_dictionary(path) == dictionary


@pytest.mark.parametrize(
    "text",
    [
        "học,H OH6 KC\nđi,DD I1\n",
        '"học";"H OH6 KC";\n;;\n"đi";"DD I1";\n',
        "học,H,OH6,KC\nđi,DD,I1,\n",
        "học|H OH6 KC\nđi|DD I1\n",
        "học 1.0 H OH6 KC\nđi 1 DD I1\n",
        "học\t0.99\t0.1\t1.0\t1.2\tH OH6 KC\nđi\tDD I1\n",
        "học [học] 0.5 H OH6 KC\nđi [] DD I1\n",
        "học\tH OH6 KC\t12\nđi\tDD I1\t7\n",
        "My words\nSTT,Pronunciation,Word\n1,H OH6 KC,học\n2,DD I1,đi\n",
    ],
)
def test_the_dictionaries_of_other_tools(tmp_path, text):
    (tmp_path / "a.dic").write_text(text, "utf-8")
    expected = {"học": [("H", "OH6", "KC")], "đi": [("DD", "I1")]}
    assert read_dictionary(tmp_path / "a.dic") == expected


def test_the_likeliest_pronunciation_is_first_and_signs_may_be_words(tmp_path):
    (tmp_path / "a.dic").write_text('a 0.2 EY\na 0.8 AH\n1,5 1 X\n"q 1 K\n# 1 H\n')
    others = {"1,5": [("X",)], '"q': [("K",)], "#": [("H",)]}
    assert read_dictionary(tmp_path / "a.dic") == {"a": [("AH",), ("EY",)], **others}


def test_a_word_without_phones_is_refused(tmp_path):
    (tmp_path / "a.dic").write_text("a A\nb\n")
    with pytest.raises(InputError, match=r"a\.dic:2: 'b' has no phones"):
        read_dictionary(tmp_path / "a.dic")


def test_command_normalises_the_list(segmul, tmp_path):
    (tmp_path / "words.txt").write_text("Hoà Bình\n", "utf-8-sig")
    assert "hòa_bình H W AA2 B I2 NHC\n" in segmul("pronounce", tmp_path / "words.txt").out


def test_command_learns_from_a_dictionary(segmul, tmp_path):
    (tmp_path / "words.txt").write_text("ma\nmo\n")
    (tmp_path / "a.dic").write_text("ma m a ˧\nto t o ˧\nta t a ˧\n", "utf-8")
    run = segmul(
        "pronounce", tmp_path / "words.txt", "--lang", "generic", "--dict", tmp_path / "a.dic"
    )
    assert run.out == "ma m a3\nmo m o3\n"
