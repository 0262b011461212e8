"""Two ways to write a number match if they could be the same speech, and only then."""

import random
import re
from collections import defaultdict
from itertools import combinations, product
from pathlib import Path

import pytest

from eval.error_rate import score
from lmbuild.text.languages import get_language
from lmbuild.text.languages.base import CURRENCIES
from tests.eval.test_real_transcripts import any_reading


def errors(reference, hypothesis, lang):
    return score({"u": reference}, {"u": hypothesis}, lang).edits.errors


def cases():
    for line in Path(__file__).with_name("number_cases.txt").read_text("utf-8").splitlines():
        if line.startswith("["):
            lang = line.strip("[]")
        elif line and not line.startswith("#"):
            yield pytest.param(lang, line, id=f"{lang} {line.split()[0]}")


@pytest.mark.filterwarnings("ignore:.*(Zawgyi|Traditional)")
@pytest.mark.parametrize(("lang", "line"), list(cases()))
def test_listed_pairs(lang, line):
    first, *rest = re.split(" ([=≠]) ", line)
    for sign, other in zip(rest[::2], rest[1::2], strict=True):
        for sides in (first, other), (other, first):
            assert (errors(*sides, lang) == 0) == (sign == "="), sides


def test_normalised_text_keeps_its_signs():
    said = {
        "zh": "负五",
        "th": "ลบห้า",
        "lo": "ລົບຫ້າ",
        "my": "အနုတ်ငါး",
        "vi": "âm năm",
        "generic": "-5",
    }
    assert {lang: get_language(lang).normalize("-5") for lang in said} == said
    assert get_language("zh").normalize("余额是-200元") == "余额是负二百元"
    assert get_language("th").normalize("โควิด-19") == "โควิด สิบเก้า"


# The textbook readings, written again: digits, places, minus, point and two units.
WORDS = {
    "vi": "không một hai ba bốn năm sáu bảy tám chín / mươi trăm nghìn / âm phẩy phần_trăm mét",
    "th": "ศูนย์ หนึ่ง สอง สาม สี่ ห้า หก เจ็ด แปด เก้า / สิบ ร้อย พัน / ลบ จุด เปอร์เซ็นต์ เมตร",
    "km": "សូន្យ មួយ ពីរ បី បួន ប្រាំ ប្រាំមួយ ប្រាំពីរ ប្រាំបី ប្រាំបួន / ដប់ រយ ពាន់ / ដក ចុច ភាគរយ ម៉ែត្រ",
    "zh": "零 一 二 三 四 五 六 七 八 九 / 十 百 千 / 负 点 百分之 米",
    "lo": "ສູນ ໜຶ່ງ ສອງ ສາມ ສີ່ ຫ້າ ຫົກ ເຈັດ ແປດ ເກົ້າ / ສິບ ຮ້ອຍ ພັນ / ລົບ ຈຸດ ເປີເຊັນ ແມັດ",
    "my": "သုည တစ် နှစ် သုံး လေး ငါး ခြောက် ခုနစ် ရှစ် ကိုး / ဆယ် ရာ ထောင် / အနုတ် ဒသမ ရာခိုင်နှုန်း မီတာ",
}
KHMER_TENS = "សាមសិប សែសិប ហាសិប ហុកសិប ចិតសិប ប៉ែតសិប កៅសិប"


def by_the_book(lang, sign, whole, decimal, unit):
    """`whole` has no digit below 3, since most irregular forms are there."""
    digits, places, (minus, point, percent, metre) = map(str.split, WORDS[lang].split("/"))
    words = []
    for place, digit in reversed(list(enumerate(map(int, whole[::-1])))):
        if (lang, place) == ("km", 1):
            words.append(KHMER_TENS.split()[digit - 3])
        elif (lang, place, digit) == ("vi", 0, 5) and words:
            words.append("lăm")
        else:
            words += [digits[digit], ["", *places][place]]
    words += [point, digits[int(decimal[1])]] if decimal else []
    name = {"": "", "%": percent, "m": metre}[unit]
    words = [name, *words] if (lang, unit) == ("zh", "%") else [*words, name]
    return " ".join([minus if sign else "", *words])


@pytest.mark.parametrize("lang", WORDS)
@pytest.mark.parametrize("count", [1, 2, 7, 200])
def test_a_line_of_numbers_matches_its_textbook_reading(lang, count):
    rng = random.Random(count)
    for _ in range(max(14 // count, 1)):
        numbers = [
            (
                rng.choice(["", "", "-"]),
                "".join(rng.choices("3456789", k=rng.randint(1, 4))),
                rng.choice(["", "", f".{rng.randint(1, 9)}"]),
                rng.choice(["", "%", "m"]),
            )
            for _ in range(count)
        ]
        heard = " ".join(by_the_book(lang, *number) for number in numbers)
        assert errors(" ".join(map("".join, numbers)), heard, lang) == 0
        at = rng.randrange(count)
        sign, whole, decimal, unit = numbers[at]
        for other in (
            ("" if sign else "-", whole, decimal, unit),
            (sign, str(int(whole) + 1), decimal, unit),
            (sign, whole, decimal, "m" if unit == "%" else "%"),
        ):
            changed = [*numbers[:at], other, *numbers[at + 1 :]]
            assert errors(" ".join(map("".join, changed)), heard, lang) > 0, other


def any_number(rng, lang):
    whole = rng.randrange(1, 10 ** rng.randint(1, 4)) * 10 ** rng.choice([0, 0, 1, 2, 3, 5])
    grouped = f"{whole:,}".replace(",", "." if lang == "vi" else ",")
    small, mark = rng.randint(1, 12), "," if lang == "vi" else "."
    return rng.choice(
        [
            str(whole),
            grouped,
            f"-{whole}",
            f"${grouped}",
            f"{small}{mark}{rng.randint(1, 99)}{rng.choice(['', '%', ' kg', 'm'])}",
            f"{rng.randrange(24)}:{rng.randrange(60):02}",
            f"{rng.randint(1, 28)}/{small}/{rng.randint(1950, 2030)}",
            f"{small}-{small + rng.randint(1, 9)}%",
        ]
    )


@pytest.mark.parametrize("lang", WORDS)
@pytest.mark.parametrize("count", [1, 5, 200])
def test_every_reading_of_a_line_of_numbers_matches_it(lang, count):
    rng, language = random.Random(count), get_language(lang)
    for _ in range(max(30 // count, 1)):
        line = " ".join(any_number(rng, lang) for _ in range(count))
        assert errors(line, language.normalize(line), lang) == 0, line
        assert errors(any_reading(language.choices(line), rng), line, lang) == 0, line


@pytest.mark.parametrize("lang", WORDS)
def test_counting_to_200_matches_its_normalised_text(lang):
    line = " ".join(map(str, range(1, 201)))
    assert errors(line, get_language(lang).normalize(line), lang) == 0


@pytest.mark.parametrize("lang", WORDS)
def test_no_two_written_values_match(lang):
    """The same digits in other places are what short readings could confuse."""
    for digits in "15", "25", "21":
        a, b = digits
        values = {f"{a}{'0' * gap}{b}{'0' * end}" for gap in range(4) for end in range(4 - gap)}
        values |= {f"{a}.{b}", f"{a}.0{b}", f"{a}:{b}0", f"{int(a) + 12}:{b}0", f"-{digits}"}
        assert not matching_pairs(values, lang)


@pytest.mark.parametrize("lang", WORDS)
def test_no_two_amounts_share_a_reading(lang):
    rng, language, said = random.Random(0), get_language(lang), defaultdict(set)
    for digits, power in product(
        [1, 2, 11, 12, 15, 21, 25, 101, 105, 115, 205, 1005, 1015], range(8)
    ):
        choices = language.choices(amount := str(digits * 10**power))
        for _ in range(40):
            said[any_reading(choices, rng)].add(amount)
    shared = {frozenset(amounts) for amounts in said.values() if len(amounts) > 1}
    assert not [pair for amounts in shared for pair in matching_pairs(amounts, lang)]


@pytest.mark.parametrize("lang", WORDS)
def test_no_two_times_match(lang):
    for hour, end in product(range(12), ("00", "30", "50")):
        assert not matching_pairs([f"{hour + later}:{end}" for later in (0, 6, 12)], lang)


@pytest.mark.parametrize("lang", [*WORDS, "generic"])
def test_no_two_signs_match(lang):
    for form in "5{}", "{}5":
        signs = CURRENCIES + ("%‰°" if form == "5{}" else "")
        assert not matching_pairs(["5", *map(form.format, signs)], lang)


def matching_pairs(texts, lang):
    pairs = list(combinations(sorted(texts), 2))
    scored = score(*map(list, zip(*pairs, strict=True)), lang).utterances
    return [pair for pair, each in zip(pairs, scored, strict=True) if not each.edits.errors]
