"""A model folder, checked before a decoder sees it: pocketsphinx exits or crashes on a bad one."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from asr.sphinx_files.arrays import damaged, read_array, read_bytes, read_gaussians
from asr.sphinx_files.card import ModelCard, read_card
from asr.sphinx_files.mdef import Definition, read_definition
from segmul.errors import InputError
from segmul.files.paths import PathLike
from segmul.files.reading import read_lines

DICTIONARY = "words.dic"
NETWORK = "network.npz"
TRANSFORM = "feature_transform"


@dataclass(frozen=True)
class AcousticModel:
    path: Path
    kind: str
    """continuous, semi-continuous or ptm."""
    phones: tuple[str, ...]
    fillers: frozenset[str]
    """The phones of silence and noises."""
    senones: int
    gaussians: int
    sample_rate: int
    front_end: Mapping[str, str]
    """feat.params, without the dashes."""
    card: ModelCard | None
    """None for a model that segmul did not make."""
    dictionary: Path | None
    """The folder's own dictionary, if it holds exactly one."""


def load_model(path: PathLike) -> AcousticModel:
    """Check the Sphinx model in the folder `path`, and describe it.

    >>> load_acoustic_model("model").sample_rate
    16000
    """
    folder = Path(path)
    _check_files(folder)
    definition = read_definition(folder / "mdef", triphones=False)
    front_end = _read_front_end(folder / "feat.params")
    card = read_card(folder)
    if card and card.network and not (folder / NETWORK).is_file():
        raise damaged(folder, f"{NETWORK} is missing")
    codebooks, gaussians, width = _check_parameters(folder, definition)
    _check_width(folder, front_end, width)
    kinds = {1: "semi-continuous", len(definition.phones): "ptm", definition.senone_count: ""}
    if codebooks not in kinds:
        raise damaged(folder, f"means has {codebooks} mixtures, which does not fit mdef")
    dictionaries = [*folder.glob("*.dic"), *folder.glob("*.dict")]
    if folder / DICTIONARY in dictionaries:
        dictionaries = [folder / DICTIONARY]
    return AcousticModel(
        folder,
        kinds[codebooks] or "continuous",
        definition.phones,
        definition.fillers,
        definition.senone_count,
        gaussians,
        _whole_number(folder, front_end, "samprate", 16000),
        front_end,
        card,
        dictionaries[0] if len(dictionaries) == 1 else None,
    )


def _check_files(folder: Path) -> None:
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder. Give the folder of an acoustic model.")
    weights = "sendump" if (folder / "sendump").is_file() else "mixture_weights"
    needed = ("mdef", "means", "variances", weights, "transition_matrices", "feat.params")
    missing = [name for name in needed if not (folder / name).is_file()]
    if missing:
        inner = next(folder.glob("*/mdef"), None)
        remedy = f"Did you mean {inner.parent}?" if inner else "`segmul train` makes one."
        raise InputError(f"{folder}: not a Sphinx model, it lacks {', '.join(missing)}. {remedy}")


def _read_front_end(path: Path) -> dict[str, str]:
    fields = [field for line in read_lines(path) if line[:1] != "#" for field in line.split()]
    names = fields[::2]
    if len(fields) % 2 or not all(name.startswith("-") for name in names):
        raise damaged(path, "should have one `-name value` on each line")
    return {name[1:]: value for name, value in zip(names, fields[1::2], strict=True)}


def _whole_number(folder: Path, front_end: Mapping[str, str], name: str, default: int) -> int:
    try:
        number = int(float(front_end.get(name, default)))
    except ValueError, OverflowError:
        number = 0
    if number < 1:
        raise damaged(folder / "feat.params", f"-{name} is not a positive number")
    return number


def _check_parameters(folder: Path, definition: Definition) -> tuple[int, ...]:
    """The shape of the means, once every other file agrees with it."""
    shape = read_gaussians(folder / "means").shape
    if read_gaussians(folder / "variances").shape != shape:
        raise damaged(folder, "means and variances differ in size")
    if (folder / "sendump").is_file():
        if len(read_bytes(folder / "sendump")) < definition.senone_count * shape[1] // 2:
            raise damaged(folder / "sendump", "is cut short")
    elif read_array(folder / "mixture_weights").shape[::2] != (definition.senone_count, shape[1]):
        raise damaged(folder, "mixture_weights does not fit mdef and means")
    matrices, *sides = read_array(folder / "transition_matrices").shape
    states = definition.senones.shape[1]
    if matrices <= definition.matrices.max() or sides != [states, states + 1]:
        raise damaged(folder, "transition_matrices does not fit mdef")
    return shape


def _check_width(folder: Path, front_end: Mapping[str, str], width: int) -> None:
    per_cepstrum = {"1s_c_d_dd": 3, "1s_c": 1}.get(front_end.get("feat", "1s_c_d_dd"))
    if per_cepstrum is None or "svspec" in front_end or (folder / TRANSFORM).exists():
        return
    given = per_cepstrum * _whole_number(folder, front_end, "ceplen", 13)
    if given != width:
        raise damaged(folder, f"feat.params gives {given} features and the Gaussians have {width}")
