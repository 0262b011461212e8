"""What is not language, and is copied whole: addresses, markup, codes and numbers with signs."""

import re
from collections.abc import Iterator

from lmbuild.text.languages.base import CURRENCIES, LATIN, Language, is_word_character
from lmbuild.text.languages.unspaced import UnspacedLanguage

TAG = re.compile(r"</?[A-Za-z][A-Za-z0-9:_-]{0,40}(?:\s[^<>=]{1,100}=[^<>]{1,2000}|\s?/)?>")

_URL_PART = r"(?:[!#-'*-;=?-Z^-z|~]|\([!-'*-~]{0,100}\))"
_URL_END = rf"{_URL_PART}*(?<![.,;:!?'])"
_LABEL = "[A-Za-z0-9-]{1,63}"
_DOMAINS = "com|org|net|edu|gov|io|dev|app|info|vn|cn|tw|hk|th|kh|la|mm"
_NAME = "[A-Za-z0-9](?:[A-Za-z0-9_.-]{0,80}[A-Za-z0-9])?"
_FILE_TYPES = "pdf|docx?|xlsx?|pptx?|txt|csv|json|html?|zip|jpe?g|png|mp[34]|wav|exe|py"
_NUMBER = r"\d{1,30}(?:[.,/:]\d{1,30}){0,6}"
_VERBATIM = re.compile(
    rf"""
    {TAG.pattern}
    | \$?\{{\{{?[ ]?[A-Za-z0-9_.]{{1,40}}[ ]?\}}\}}?                      # a placeholder
    | (?<![{LATIN}\d])(?<!\d[.,/:]) (?:
        (?i:(?:https?|ftp)://|www\.)[A-Za-z0-9]{_URL_END}
      | [A-Za-z0-9][A-Za-z0-9_.+-]{{0,63}}@{_LABEL}(?:\.{_LABEL}){{1,8}}
      | (?:{_LABEL}\.){{1,4}}(?:{_DOMAINS})(?:/{_URL_END})?
      | \d{{1,3}}(?:\.\d{{1,3}}){{3}}:\d{{1,5}}                             # an address and a port
      | (?:[A-Z]:\\|~?/{_NAME}/){_NAME}(?:[/\\]{_NAME}){{0,20}}            # a path
      | (?<![_.-]){_NAME}\.(?i:{_FILE_TYPES})
      | [@\#][A-Za-z](?:\.?[A-Za-z0-9_])* | %(?:\d\$|\([a-z_]{{1,40}}\))?[sd] | %\d?\.\df
      | [A-Z](?:\+\+|\#) | \d{{1,9}}(?:\.\d{{1,20}})?[eE][-+]\d{{1,3}}      # C++, 1e-5
      | [A-Za-z]{{1,20}}-?\d[A-Za-z0-9]*(?:[.-]\d[A-Za-z0-9]*)*          # A320, COVID-19, v1.2
      | (?:\+\d{{1,3}}(?:[ ]?\(\d{{1,3}}\)\d{{0,4}})?|\(\+?\d{{2,4}}\)|0\d{{1,3}})  # phone
        (?:[-. ]\d{{1,8}}){{1,5}}(?<=\d{{2}})
      | {_NUMBER}%?(?:[-–]{_NUMBER}%?)+
      | (?<!%)(?P<sign>[-−+±])[{CURRENCIES}]?{_NUMBER}%?
      | [{CURRENCIES}]-?{_NUMBER} | {_NUMBER}%
    ) (?![{LATIN}\d])
    | (?<![{LATIN}\d%])(?P<sign_before_unit>[-−+±]){_NUMBER}
    """,
    re.VERBOSE,
)
_MAY_HOLD_ANY = re.compile(r"[<{@#%+/\\\d]|\.[A-Za-z]")
_CONTEXT = 20


def verbatim_spans(text: str, language: Language | None = None) -> Iterator[tuple[int, int]]:
    if not _MAY_HOLD_ANY.search(text):
        return
    for found in _VERBATIM.finditer(text):
        start, end = found.span()
        is_dash = "-" in found.group("sign", "sign_before_unit")
        if is_dash and start and is_word_character(text[start - 1]):
            # After a word, only the language knows a minus sign from a hyphen.
            around = text[max(start - _CONTEXT, 0) : end + _CONTEXT]
            if not isinstance(language, UnspacedLanguage) or (
                f"−{found[0][1:]}" not in language.prepared(around)
            ):
                continue
        yield start, end
