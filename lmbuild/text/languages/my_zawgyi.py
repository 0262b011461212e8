"""Zawgyi, a font encoding that much Burmese text still uses, in Unicode's own code points.

It stores glyphs in the order in which they are drawn, and gives several code points other shapes.
"""

import re

_C = "\u1000-\u1021"  # the consonants
_AFTER_A_BASE = "\u1000-\u102a\u103b-\u1040"
# Sequences that are well formed in one encoding only.
_ZAWGYI = re.compile(
    "[\u1033\u1034\u105a\u1060-\u1097]"
    f"|\u1031(?<![{_AFTER_A_BASE}\u1031\u103a\u102b-\u1030\u200b\u200c].)(?=[{_C}\u103b\u1040])"
    f"|\u1031(?<=[\u102b-\u1030\u103a].)(?=[{_C}\u103b])"
    f"|\u103b(?<![{_C}\u1031\u103a-\u103e].)(?=[{_C}])|\u1031\u103b(?=[{_C}])"
    f"|\u1039(?![{_C}\u1025])|\u1039(?<=[ငညယ].)"
    # Only consonants that are made in the same place are stacked.
    "|\u1039(?:(?<=က.)[^က-ဃ]|(?<=စ.)[^စ-ဈ]|(?<=[တန].)[^တ-န]|(?<=[ပမ].)[^ပ-မလ])"
    f"|[{_C}]\u103a[\u102c\u102d\u102e\u1032\u1036]"
)
_UNICODE = re.compile(
    f"\u103e|[{_C}\u102c\u102b]\u1037?\u103a(?:\u1038|\u1039)|[ငညတနယ]\u103a|\u103c\u1031[\u102b\u102c]"
    f"|[{_C}]\u1031[\u102b\u102c]|\u103b[\u102c-\u1030\u103d]"
)
_KINZI = "\u1004\u103a\u1039"
_STACKED = dict(
    zip(
        "ၠၡၢၣၥၦၧၨၩၬၭၰၱၲၳၴၵၶၷၸၹၺၻၼႅ႓",
        "ကခဂဃစဆဆဇဈဋဌဏတတထထဒဓနပဖဗဘမလဘ",
        strict=True,
    )
)
_GLYPHS = str.maketrans(
    {
        **{glyph: f"\u1039{letter}" for glyph, letter in _STACKED.items()},
        **dict.fromkeys("\u103a\u107d", "\u103b"),
        **dict.fromkeys("\u103b\u107e\u107f\u1080\u1081\u1082\u1083\u1084", "\u103c"),
        **dict.fromkeys("\u103d\u1087", "\u103e"),
        **dict.fromkeys("\u1094\u1095", "\u1037"),
        "\u1033": "\u102f",
        "\u1034": "\u1030",
        "\u1039": "\u103a",
        "\u103c": "\u103d",
        "\u105a": "\u102b\u103a",
        "\u106a": "ဉ",
        "\u106b": "ည",
        "\u106e": "ဍ္ဍ",
        "\u106f": "ဍ္ဎ",
        "\u1086": "ဿ",
        "\u1088": "\u103e\u102f",
        "\u1089": "\u103e\u1030",
        "\u108a": "\u103d\u103e",
        "\u108b": "\u1064\u102d",
        "\u108c": "\u1064\u102e",
        "\u108d": "\u1064\u1036",
        "\u108e": "\u102d\u1036",
        "\u108f": "န",
        "\u1090": "ရ",
        "\u1091": "ဏ္ဍ",
        "\u1092": "ဋ္ဌ",
        "\u1096": "\u1039တ\u103d",
        "\u1097": "ဋ္ဋ",
    }
)
# Kinzi keeps its Zawgyi code point until it has been moved before its consonant.
_SYLLABLE = re.compile(
    f"([\u1031\u103c]*+)([{_C}\u1023-\u102a\u103f၀၇၈])"
    f"((?:\u1039[{_C}]|[\u102b-\u1030\u1032\u1036-\u1038\u103a\u103b\u103d\u103e\u1064])*)"
)
_PART = re.compile("\u1039?.")
_ORDER = (
    "\u1039\u103b\u103c\u103d\u103e\u1031\u102d\u102e\u1032"
    "\u102f\u1030\u102b\u102c\u1036\u1037\u103a\u1038"
)
_THE_SAME = re.compile("၎(?!င)")


def is_zawgyi(line: str) -> bool:
    """A few short words are well formed in both, and count as Unicode."""
    signs = len(_ZAWGYI.findall(line))
    return signs > 0 and signs > len(_UNICODE.findall(line))


def as_unicode(lines: str) -> str:
    """Each line is judged alone, since text from the web mixes the two."""
    if not _ZAWGYI.search(lines):
        return lines
    return "\n".join(_converted(line) if is_zawgyi(line) else line for line in lines.split("\n"))


def _converted(line: str) -> str:
    return _THE_SAME.sub("၎င်း", _SYLLABLE.sub(_in_order, line.translate(_GLYPHS)))


def _in_order(syllable: re.Match[str]) -> str:
    before, base, after = syllable.groups()
    parts = dict.fromkeys(_PART.findall(before + after.replace("\u1064", "")))
    signs = "".join(sorted(parts, key=lambda part: _ORDER.index(part[0])))
    if "\u103a" in signs and "\u102d" in signs:  # typed once too early, and hidden under the vowel
        signs = signs.replace("\u103a", "")
    elif (
        "\u103a" in signs and (after[0] == "\u103a" or "\u102f" in signs) and "\u1031" not in signs
    ):
        signs = "\u103a" + signs.replace("\u103a", "")  # as in ယောက်ျား and ကျွန်ုပ်
    return (_KINZI if "\u1064" in after else "") + base + signs
