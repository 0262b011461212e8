"""The encoder's kernels against the Python normaliser, on seeded random tokens."""

import random
import re
from itertools import groupby
from pathlib import Path

import pytest

from lmbuild.text.encode import Encoder
from lmbuild.text.languages import get_language, language_codes, vi
from lmbuild.text.languages.base import BREAK
from lmbuild.text.languages.unspaced import UnspacedLanguage

# Taken from the source, so that a word which a new rule names is tested too.
NAMED = sorted(set(re.findall(r'"([^\W\d_]+)"', Path(vi.__file__).read_text("utf-8"))))
WORDS = """a qq hoà THUỶ Hà on UBND tp ðồng Ðến İl ΟΔΟΣ пaпa ǅ tô\u0301i to\u0302\u0301i
    XXIV IX iv VI năm trăm bảy Ⱥ 𝐀 ß""".split()  # noqa: SIM905
SCRIPTS = {
    "th": ["การ", "เรียน", "น.", "ๆ", "จันทร์", "ก็", "๔๐", "โควิด", "บาท"],
    "zh": ["年", "第", "个", "度", "学生", "々", "〇", "１２", "，", "。"],
    "km": ["ខ្មែរ", "ឆ្នាំ", "ៗ", "២០", "។"],
    "lo": ["ພາສາ", "ເມືອງ", "ໆ", "໒໐"],
    "my": ["မြန်", "ကမ္ဘာ", "၀", "၂၅", "ဝ", "။"],
}
SIGNS = [
    *".,/:-" * 4,
    *"!\"#$%'()*+;=>?@]^_`{|}~“”‘’«»…–—•°£€±²&\xa0\u200b\xad",
    "&amp;",
    "&ecirc;",
]
EDGES = [1, 2, 4, 5, 6, 9, 10, 12, 24, 31, 59, 99, 100, 500, 550, 999, 1000, 2000, 5500, 9999]


def number(rng):
    value = rng.choice([rng.choice(EDGES) + rng.randint(-1, 1), int(10 ** rng.uniform(0, 4.2))])
    return str(value).zfill(rng.choice([1, 1, 1, 1, 2, 2, 3, 4]))


def figures(rng):
    marks = rng.choice(["-", "/", ".", ",", ":", "h", "-/", "-.,", ".,/:-g"])
    rest = (rng.choice(marks) + number(rng) for _ in range(rng.choice([0, 0, 1, 1, 1, 2, 2, 3, 5])))
    return number(rng) + "".join(rest)


def token(rng, code):
    def word(rng):
        typed = rng.choice(rng.choice([NAMED, [*vi.MEASURES], WORDS, SCRIPTS.get(code, WORDS)]))
        return rng.choice([str, str, str.upper, str.title])(typed)

    kinds = word, figures, lambda rng: rng.choice(SIGNS)
    return "".join(rng.choice(kinds)(rng) for _ in range(rng.choice([1, 1, 1, 2, 2, 3, 4, 6])))


def phrases(units):
    return [list(run) for is_phrase, run in groupby(units, BREAK.__ne__) if is_phrase]


def assert_as_python(language, lines):
    encoder = Encoder(language)
    # In two parts, so that some tokens and shapes are known.
    shards = encoder.encode(lines[::2]).tolist(), encoder.encode(lines[1::2]).tolist()
    units = iter(encoder.units[unit] for shard in shards for unit in shard)
    for line in lines[::2] + lines[1::2]:
        found, expected = list(iter(units.__next__, "\n")), language.marked_units(line)
        if isinstance(language, UnspacedLanguage):  # a cut may divide a run of punctuation
            found, expected = phrases(found), phrases(expected)
        assert found == expected, line
    met = [unit for unit in dict.fromkeys(shards[0] + shards[1]) if unit > 1]
    assert met == list(range(2, len(encoder.units)))


@pytest.mark.parametrize("code", language_codes())
def test_shapes_give_the_units_of_the_python_normaliser(code):
    rng = random.Random(code)
    size = 10_000 if code == "vi" else 1000
    lines = [" ".join(token(rng, code) for _ in range(rng.randint(0, 4))) for _ in range(size)]
    assert_as_python(get_language(code), [*lines, "5343,409.30"])


def test_numbers_that_are_read_like_a_stand_in():
    lines = ["6-7a8-9", "0,250-1/0550", "0,1234-5500", "1.018-13", "13.018.000.000.000.000"]
    assert_as_python(get_language("vi"), [*lines, "11-12-13", "7-8-9", "6-7-8-9", "a-" * 99])


def test_tokens_of_one_shape_share_a_call_to_the_normaliser(monkeypatch):
    calls, split = [], Encoder.split
    counted = staticmethod(lambda *given: calls.append(given[1]) or split(*given))
    monkeypatch.setattr(Encoder, "split", counted)
    days = [f"({day}/3/{year})," for day in range(13, 25) for year in range(2001, 2021)]
    Encoder(get_language("vi")).encode([*days, "Hà-Nội", "HÀ-nội", "nội-hà"])
    assert sorted(call for call in calls if not call.isalnum()) == ["(18/3/5500),", "qq-qq"]


def test_a_subclass_does_not_inherit_shapes():
    class Cased(vi.Vietnamese):
        def token_units(self, token, context=0):
            return (token,)

    assert_as_python(Cased(), ["Hà Nội", "HÀ 25"])


def test_marks_are_found_at_any_place_in_a_block():
    for size in range(70):
        lines = [f"{'a' * size} <b>x</b> [music] y", "(2) + SI", f"z{'a' * (size % 3)}(2)"]
        assert_as_python(get_language("vi"), lines)
