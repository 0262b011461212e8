"""The language of a recipe, from the script of the data that it names."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

from asr.corpus import read_corpus
from eval.earlier_normalisers import is_read_otherwise
from lmbuild.text.detect import language_of
from recipes.runner.recipe import Recipe
from recipes.runner.references import read_references
from segmul.errors import InputError
from segmul.transcripts.sentences import read_sentences

_LINES_OF_EACH = 200


def with_its_language(recipe: Recipe, path: Path) -> Recipe:
    text, speech = recipe.text, recipe.speech
    texts = [*text.train, text.dev, *(file for lm in recipe.lm for file in (*lm.text, lm.path))]
    for study in recipe.study.values():
        texts += [value for _, value in study if isinstance(value, Path)]
    lang = recipe.lang if "lang" in recipe.model_fields_set else None
    if recipe.has_only_systems and speech.test:  # then the test sets may differ in language
        own = {
            name: speech.languages.get(name) or _language_of_test(test, lang)
            for name, test in speech.test.items()
        }
        speech = speech.model_copy(update={"languages": own | speech.languages})
        return recipe.model_copy(update={"lang": next(iter(own.values())), "speech": speech})
    found = language_of_data(texts, [speech.dev, *speech.test.values()], lang, f"{path}: the data")
    return recipe.model_copy(update={"lang": found})


def is_renormalised(recipe: Recipe, held_out: Sequence[str], version: int) -> bool:
    """Whether that version of the normaliser read the language models' text otherwise."""
    training = [*recipe.text.train, *(file for lm in recipe.lm for file in lm.text)]
    samples = held_out[: 10 * _LINES_OF_EACH], list(_first_lines(training))
    return any(is_read_otherwise(lines, recipe.lang, version) for lines in samples)


def language_of_data(
    texts: Iterable[Path | None], corpora: Iterable[Path | None], lang: str | None, name: str
) -> str:
    lines = list(_first_lines(texts)) or list(_first_transcripts(corpora))
    return language_of(lines, lang, name).code


def _language_of_test(path: Path, lang: str | None) -> str:
    texts: list[str] = []
    with suppress(InputError):  # planning will name the fault, with its key
        texts = list(read_references(path).texts.values())
    return language_of(texts, lang, str(path)).code


def _first_lines(texts: Iterable[Path | None]) -> Iterator[str]:
    for path in filter(None, texts):
        if path.is_file() or path.is_dir():  # a pipe can be read only once
            with suppress(InputError):  # planning will name the fault, with its key
                yield from islice(read_sentences(path), _LINES_OF_EACH)


def _first_transcripts(corpora: Iterable[Path | None]) -> Iterator[str]:
    for path in filter(None, corpora):
        with suppress(InputError):
            yield from (each.text or "" for each in read_corpus(path, part="test")[:_LINES_OF_EACH])
