"""A commented first recipe for a folder, with the paths guessed from what the folder holds."""

import json
from itertools import islice
from pathlib import Path
from statistics import median

from asr.corpus import is_corpus
from recipes.runner.language import language_of_data
from recipes.runner.loading import shipped_recipes
from segmul.errors import InputError, nearest
from segmul.files.reading import list_files, read_lines, read_text
from segmul.files.writing import write_text

_HEAD = """\
# Check it with:  segmul run {name} --dry-run
# Run it with:    segmul run {name} -o results
# Paths are relative to this file. They were guessed, so look them over.
version = 1
lang = "{lang}"{fold}
baseline = "{baseline}" # every other model is tested against this one

[text]
{text} # raw text, a sentence a line: a file, a folder, or a list of them
{held_out} # held-out text, for perplexity and trigram hits
{words} # a word a line; without a list, words are learnt from the text
{units}smoothing = "kneser-ney"
# sentences = 100000 # only the first ones, for a quick trial

# Each is a table with id, audio and text columns, or a Kaldi, SphinxTrain, Common Voice or VIVOS
# folder. With no speech, the models are compared on text alone.
[speech]
{train}
{dev} # tunes the decoder's weights
{test} # is only ever scored
"""
_TRAINED = """
# An acoustic model is trained on the speech above. To choose how, or to bring one, list them:
# [[am]]
# name = "best"
# preset = "best"
#
# [[am]]
# name = "mine"
# path = "my-model"
# dictionary = "my-model.dic"
#
# [[am]]
# name = "whisper"
# path = "hf:openai/whisper-small"
# decode = { exact = false }

# One language model for each N: counts over the N best segmentations of each sentence.
[[lm]]
name = "lm_{nbest}"
nbest = [1, 2]

# 4-gram counts over all segmentations, each weighted by its probability.
[[lm]]
name = "best"
preset = "best"
"""
_PRETRAINED = """
# There is no speech to train on, so a pretrained model is scored, alone and with each language
# model. It needs the extra 'neural', and the first run downloads it (1 GB).
[[am]]
name = "whisper"
path = "hf:openai/whisper-small" # or another Whisper or wav2vec2 model, or its folder

[decode]
exact = false # true runs it in float32 with full padding, several times more slowly
tune = "each" # on the dev speech, if there is any

[[lm]]
name = "words"
preset = "best"

# The same text with no words, only syllables, clusters or characters.
[[lm]]
name = "units"
top_words = 0
order = 5
"""
_UNITS = "add_units = {} # also take in the text's most frequent unknown units\n"
_FOLD = "\nfold_scripts = true # Traditional and Simplified characters count as the same"
_LINES_TO_JUDGE_BY = 1000
_MOST_WORD_BYTES = 24
_NOT_TEXT = ("readme", "licen", "pron", "gold", "test", "requirements")
_TEXT_ROLES = ("text", "held_out", "words")
_PART_NAMES = {"train": ("train",), "dev": ("dev", "valid"), "test": ("test", "eval")}


def write_recipe(path: Path, lang: str | None, shipped: str | None = None) -> list[str]:
    """Returns the keys for which the recipe's folder holds nothing."""
    if path.exists():
        raise InputError(f"{path}: already exists. Edit it, or give another name with -o.")
    if shipped is not None:
        if shipped not in shipped_recipes():
            raise InputError(
                f"no shipped recipe '{shipped}'. {nearest(shipped, shipped_recipes())}"
            )
        write_text(path, read_text(shipped_recipes()[shipped]))
        return []
    found = _survey(path.parent)
    keys = {"text": "train", "held_out": "dev"}
    lines = {
        role: f"{'' if guess else '# '}{keys.get(role, role)} = "
        + json.dumps(guess.relative_to(path.parent).as_posix() if guess else "", ensure_ascii=False)
        for role, guess in found.items()
    }
    texts, speech = ([found[role] for role in roles] for roles in (_TEXT_ROLES, _PART_NAMES))
    lang = language_of_data(texts, speech, lang, str(path.parent))
    if found["test"] and not found["train"]:
        baseline, count, models = "whisper alone", 10_000, _PRETRAINED
    else:
        baseline, count, models = "lm_1", 1000, _TRAINED
    units = _UNITS.format(count) if found["words"] else ""
    lines["fold"] = _FOLD if lang == "zh" else ""
    head = _HEAD.format(name=path.name, lang=lang, baseline=baseline, units=units, **lines)
    write_text(path, head + models)
    return [] if found["text"] else ["text.train"]


def _survey(folder: Path) -> dict[str, Path | None]:
    near = [*sorted(folder.glob("[!.]*")), *sorted(folder.glob("[!.]*/[!.]*"))]
    near += sorted(folder.glob("[!.]*/etc/*.fileids"))
    corpora = [path for path in near if _is_speech(path)]
    texts = [
        path
        for path in near
        if path.is_file()
        and {".txt", ".lst", ".dic"}.intersection(path.suffixes)
        and path not in corpora
        and path.parent not in corpora
        and not _mentions(path, folder, _NOT_TEXT)
    ]

    def first(paths: list[Path], hints: tuple[str, ...]) -> Path | None:
        return next((path for path in paths if _mentions(path, folder, hints)), None)

    words = first(texts, ("word", "vocab", "lex", "dict")) or next(filter(_is_list, texts), None)
    held_out = first(texts, ("dev", "valid", "held"))
    others = [path for path in texts if path not in (words, held_out)]
    speech = {part: first(corpora, hints) for part, hints in _PART_NAMES.items()}
    if len(corpora) == 1 and not speech["train"]:  # whatever its name, it is all there is to score
        speech |= {"dev": None, "test": corpora[0]}
    return {"text": _largest_text(others, folder), "held_out": held_out, "words": words, **speech}


def _largest_text(texts: list[Path], root: Path) -> Path | None:
    """A file, or a folder that holds several of `texts` and nothing else."""
    choices = {path: [path] for path in texts}
    for folder in {path.parent for path in texts} - {root}:
        if len(held := list_files(folder)) > 1 and set(held) <= set(texts):
            choices[folder] = held
    sizes = {path: sum(file.stat().st_size for file in held) for path, held in choices.items()}
    return max(sorted(sizes), key=sizes.__getitem__, default=None)


def _is_list(path: Path) -> bool:
    try:
        lines = [line for line in islice(read_lines(path), _LINES_TO_JUDGE_BY) if line.strip()]
    except InputError:
        return False
    return bool(lines) and median(len(line.encode()) for line in lines) <= _MOST_WORD_BYTES


def _is_speech(path: Path) -> bool:
    if path.is_dir():
        return any((path / name).is_file() for name in ("wav.scp", "prompts.txt"))
    try:
        return path.suffix in (".tsv", ".csv", ".fileids") and is_corpus(path)
    except InputError:  # the dry run will explain, once the user names the file
        return False


def _mentions(path: Path, folder: Path, hints: tuple[str, ...]) -> bool:
    return any(hint in path.relative_to(folder).as_posix().lower() for hint in hints)
