"""Where a line of text may break, and how good each place is. Word ends come from ICU."""

import re
from collections.abc import Collection, Iterable
from itertools import accumulate, pairwise

from icu4py.breakers import CharacterBreaker, LineBreaker, WordBreaker

SENTENCE, _CLAUSE, _PHRASE, _GRAMMAR, _WORD, _DOUBT, INSIDE = 0.0, 1.0, 2.0, 3.0, 8.0, 5.0, 60.0
"""Costs of a break: after a sentence, at a comma, at a space in a script without word spaces, next
to a function word, between other words, added for each doubt that a word ends, and inside one."""

_HAN = "\u3400-\u9fff\uf900-\ufaff\U00020000-\U0003ffff"
UNSPACED = f"[\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff{_HAN}]"
_UNSPACED_PAIR = re.compile(f"{UNSPACED} ?{UNSPACED}")
_CHANGE_OF_SCRIPT = re.compile(f"{UNSPACED}(?=[A-Za-z0-9])|[A-Za-z](?={UNSPACED})")
_SENTENCE_END = re.compile(r"[.?!…。？！។៕။][\"'”’»」』)）]* ?$")
_CLAUSE_END = re.compile(r"[,;:，、；：၊៖—][\"'”’»」』)）]* ?$")
# Marks, vowels and silenced consonants that belong to the syllable before, or to the one after.
_NEVER_FIRST = re.compile(
    "[ะาำๅๆฯະາຳໆຯៗ។៕၊။,.!?:;%…]|[ก-ฮ][ิุ]?์|[ກ-ຮ]໌|[ក-អ][់៍]|[က-အ]\u1037?[\u103a\u1039]"
)
_NEVER_LAST = "เแโใไເແໂໃໄ\u17d2\u1039"
_NUMERALS = "零〇一二两兩三四五六七八九十百千万萬亿億第"
_LONGEST_WORD = 4  # in ICU's pieces

# Subtitlers break before conjunctions, prepositions and whatever else opens a phrase, and after
# particles. These words also seldom stand inside a longer one.
_OPENING = """
    và của là nhưng để khi mà với cho trong thì nếu vì hoặc rằng ở tại từ bởi nên vào đến về trên
    đã đang sẽ cũng vẫn chưa không được bị phải có rất các những một mỗi nhiều cùng theo sau
    และ หรือ แต่ ที่ ซึ่ง ของ ใน เพื่อ โดย เพราะ ถ้า หาก เมื่อ จาก สำหรับ ระหว่าง ตาม จึง จะ ก็ คือ
    ไม่ มี ให้ ต้อง สามารถ ยัง อาจ อย่าง ความ ผู้ นัก ชาว น่า เป็น ถูก ทำให้ ไม่มี ควร กำลัง
    ทุก อีก ส่วน หลัง ขณะ เพียง เรา เขา ฉัน
    ແລະ ຫຼື ຫລື ແຕ່ ທີ່ ເຊິ່ງ ຊຶ່ງ ຂອງ ໃນ ເພື່ອ ໂດຍ ເພາະ ຖ້າ ເມື່ອ ຈາກ ຕາມ ຈຶ່ງ ຈະ ກໍ
    ບໍ່ ມີ ໃຫ້ ຕ້ອງ ສາມາດ ຍັງ ອາດ ຢ່າງ ຄວາມ ຜູ້ ນັກ ຊາວ ເປັນ ຖືກ ຄວນ ກຳລັງ ທຸກ ອີກ ຫຼັງ
    និង ឬ ប៉ុន្តែ ដែល របស់ នៃ ក្នុង នៅ នៅក្នុង ដើម្បី ដោយ ព្រោះ គឺ គឺជា មិន ត្រូវ សេចក្តី អ្នក
    和 与 與 及 或 在 是 对 對 从 從 把 被 将 將 而 但 但是 并 並 因为 因為 所以 如果 以及 而且
    向 为 為 也 就 都 又 这 這 这个 這個 这些 這些 一个 一個 我们 我們 他们 他們 没有 沒有 已经 已經
"""
_CLOSING = """
    nhé ạ này đó ấy nào
    ครับ ค่ะ คะ นะ นี้ นั้น แล้ว ว่า กัน ขึ้น ต่างๆ หนึ่ง แรก
    ນີ້ ນັ້ນ ແລ້ວ ວ່າ ກັນ ຂຶ້ນ
    នេះ នោះ ទេ ថា
    ကို တွင် မှာ မှ သည် သော များ တို့ ပြီး လည်း ဟု သို့ တယ် နှင့် သည့် ခြင်း မှု ၏ ၍ ၌
    的 了 着 吗 嗎 呢 吧 们 們 等 之后 之後 以来 以來 主义 主義
"""
_OPENS, _CLOSES = frozenset(_OPENING.split()), frozenset(_CLOSING.split())


def break_costs(text: str, vocabulary: Collection[str] = ()) -> dict[int, float]:
    """By the offset at which the next line would begin. `text` has single spaces.

    `vocabulary` holds more words to keep whole, in lower case, with `_` for their spaces.
    """
    # Unicode's rules for lines keep brackets and signs with their words, but divide Chinese words.
    words = set(_ends(LineBreaker(text, "en"))) & set(_ends(WordBreaker(text, "en")))
    words |= {found.end() for found in _CHANGE_OF_SCRIPT.finditer(text)}
    places = [0, *sorted(at for at in words if at < len(text) and _may_break(text, at)), len(text)]
    pieces = [text[first:stop] for first, stop in pairwise(places)]
    costs = [_cost(before, after) for before, after in pairwise(pieces)]
    for at in _inside_known_words(pieces, vocabulary) if vocabulary else ():
        costs[at] += 2 * _DOUBT * (costs[at] > _PHRASE)
    return dict(zip(places[1:-1], costs, strict=True))


def last_resorts(word: str) -> list[int]:
    """Where a word that no line can hold may break: never between a letter and its marks."""
    return [at for at in _ends(CharacterBreaker(word, "en")) if word[at : at + 1].strip()]


def word_spaces(text: str) -> list[int]:
    """The spaces to leave out, if a script that has none was written with one after every word."""
    spaces = [found.start() for found in re.finditer(f"(?<={UNSPACED}) (?={UNSPACED})", text)]
    others = sum(
        bool(_UNSPACED_PAIR.fullmatch(text, at - 1, at + 1))
        for at in _ends(WordBreaker(text, "en"))
    )
    return spaces if len(spaces) > others + 1 else []


def _ends(pieces: Iterable[str]) -> Iterable[int]:
    return accumulate(map(len, pieces))


def _may_break(text: str, at: int) -> bool:
    return text[at] != " " and text[at - 1] not in _NEVER_LAST and not _NEVER_FIRST.match(text, at)


def _cost(before: str, after: str) -> float:
    if _SENTENCE_END.search(before) and not _is_abbreviation(before, after):
        return SENTENCE
    if _CLAUSE_END.search(before):
        return _CLAUSE
    left, right = before.strip(), after.rstrip(" ,.?!，。、？！။၊។")
    is_spaced = before.endswith(" ")
    is_unspaced = bool(_UNSPACED_PAIR.fullmatch(left[-1:] + right[:1]))
    if is_spaced and is_unspaced:
        return _PHRASE
    if right.lower() in _CLOSES or left.lower() in _OPENS or left[-1:].isdigit():
        return _WORD + 2 * _DOUBT
    if right.lower() in _OPENS or left.lower() in _CLOSES:
        return _GRAMMAR
    if not is_unspaced:
        is_name = left.istitle() and right.istitle()
        return _WORD + _DOUBT * (is_name + (not is_spaced and left[-1:].isalnum()))
    # A word that the dictionary lacks, such as a name, falls into single letters.
    doubts = sum(1 / len(list(CharacterBreaker(word, "en"))) ** 2 for word in (left, right))
    doubts += len(list(WordBreaker(left + right, "en"))) == 1
    return _WORD + _DOUBT * (doubts + (left[-1] in _NUMERALS))


def _is_abbreviation(before: str, after: str) -> bool:
    """As in `TP. Huế`, `พ.ศ. 2560` and `3. tháng`."""
    stem = before.rstrip(". ")
    is_short = len(stem) < 3 and (stem.isupper() or bool(re.match(UNSPACED, stem)))
    return before.rstrip().endswith(".") and (is_short or "." in stem or after[0].islower())


def _inside_known_words(pieces: list[str], vocabulary: Collection[str]) -> set[int]:
    inside: set[int] = set()
    for first in range(len(pieces)):
        for stop in range(first + 2, min(first + _LONGEST_WORD, len(pieces)) + 1):
            word = "".join(pieces[first:stop]).lower().strip(' "“”(),.?!:;，。、？！：；။၊។')
            if word.replace(" ", "_") in vocabulary:
                inside.update(range(first, stop - 1))
    return inside
