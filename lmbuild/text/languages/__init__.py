"""The languages. A module here, named by its code, defines `LANGUAGE`; nothing else lists it."""

import pkgutil
from functools import cache
from importlib import import_module

from lmbuild.text.languages.base import Language
from segmul.errors import InputError


def language_codes() -> list[str]:
    names = [module.name for module in pkgutil.iter_modules(__path__)]
    return [name for name in names if name.isalpha() and len(name) <= 3] + [Language.code]


@cache
def get_language(code: str | Language) -> Language:
    """The normaliser and the units of the language with this `code`, such as vi, th, km or zh.

    >>> get_language("vi").units("Lúc 6 giờ.")
    ['lúc', 'sáu', 'giờ']
    """
    if isinstance(code, Language):
        return code
    if code not in language_codes():
        raise InputError(f"unknown language '{code}'. Choose from: {', '.join(language_codes())}.")
    if code == Language.code:
        return Language()
    language: Language = import_module(f"{__name__}.{code}").LANGUAGE
    return language
