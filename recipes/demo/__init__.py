"""The demo's data: model-written Vietnamese sentences, spoken by a synthesiser."""

from importlib.resources import files
from itertools import cycle
from pathlib import Path

from lmbuild.text.languages import get_language
from recipes.demo.speech import Prompt, write_speech
from segmul.errors import InputError
from segmul.files.paths import PathLike
from segmul.files.writing import write_lines
from segmul.runtime.workers import ALL_CORES, Workers

VOICES = {
    "train": ["m1", "f1", "m2", "f2", "m4", "f4", "m5", "f5", "m7", "linda", "paul", "steph"],
    "dev": ["m8", "Annie"],
    "test": ["m3", "f3", "m6", "belinda"],
}
"""The eSpeak NG variants that speak each part."""


def write_demo_data(folder: PathLike, size: float = 1.0, workers: Workers = ALL_CORES) -> None:
    """Write news.txt, gold.txt, dev.txt, words.txt, train.tsv, dev.tsv, test.tsv and audio/.

    gold.txt is news.txt with its words marked. `size` is the share of each part that is spoken;
    the text is always whole. The same size gives the same bytes.
    """
    if not 0 < size <= 1:
        raise InputError(f"the demo's size is {size}. Give a share above 0 and at most 1.")
    target = Path(folder)
    sentences = _shipped("sentences.txt")
    train = [sentence for at, sentence in enumerate(sentences) if at % 5 != 4]
    dev, test = sentences[4::10], sentences[9::10]
    parts = {"train": train, "dev": dev[::2], "test": test}
    write_speech(target, {name: _prompts(name, parts[name], size) for name in parts}, workers)
    write_lines(target / "news.txt", map(_unmarked, train))
    write_lines(target / "gold.txt", train)
    write_lines(target / "dev.txt", map(_unmarked, dev))
    write_lines(target / "words.txt", _word_list(sentences))


def _shipped(name: str) -> list[str]:
    lines = files(__name__).joinpath(name).read_text("utf-8").splitlines()
    return [line for line in lines if not line.startswith("#")]


def _unmarked(sentence: str) -> str:
    return sentence.replace("_", " ")


def _prompts(part: str, sentences: list[str], size: float) -> list[Prompt]:
    count = max(1, round(size * len(sentences)))
    chosen = (_unmarked(sentences[at * len(sentences) // count]) for at in range(count))
    normalize = get_language("vi").normalize
    return [
        Prompt(f"{part}-{number:03}", text, f"vi+{variant}", spoken=normalize(text))
        for number, (text, variant) in enumerate(zip(chosen, cycle(VOICES[part])), 1)
    ]


def _word_list(sentences: list[str]) -> list[str]:
    """Every word and every syllable of the sentences, and some words that overlap them."""
    language = get_language("vi")
    compounds = [word for sentence in sentences for word in sentence.split() if "_" in word]
    words = {language.normalize(word) for word in compounds + _shipped("more-words.txt")}
    return sorted(words.union(*map(language.units, sentences)))
