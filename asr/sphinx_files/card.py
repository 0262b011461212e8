"""segmul.json: how a model's pronunciations and features were made, and how to decode with it."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path

from asr.sphinx_files.arrays import damaged
from segmul.errors import InputError, refuse_newer
from segmul.files.reading import read_text

CARD = "segmul.json"
VERSION = 2
"""Version 2 added the encoder. A model without one is written as 1, which any release opens."""


@dataclass(frozen=True)
class EncoderCard:
    name: str
    """`hf:NAME`, or a folder, which may be relative to the model's."""
    revision: str | None
    weights_hash: str
    layers: tuple[int, ...]
    """Those whose outputs the network takes, counted from 1."""


@dataclass(frozen=True)
class ModelCard:
    lang: str
    dialect: str | None = None
    rules: bool = True
    """Whether the language's rules pronounce new words. If not, only a dictionary can."""
    pitch: bool = False
    network: bool = False
    """Whether the features are the outputs of the folder's network."""
    decoder: Mapping[str, float] = field(default_factory=dict)
    """Search settings that suit this model, by their names in `DecodeSettings`."""
    encoder: EncoderCard | None = None
    """The pretrained encoder that also feeds the network."""

    def write(self, folder: Path) -> None:
        values = {"version": VERSION, **asdict(self)}
        if self.encoder is None:
            del values["encoder"]
            values["version"] = 1
        text = json.dumps(values, indent=2)
        (folder / CARD).write_text(f"{text}\n", "utf-8")


def read_card(folder: Path) -> ModelCard | None:
    """None for a model that segmul did not make."""
    path = folder / CARD
    if not path.exists():
        return None
    text = read_text(path)
    try:
        values = dict(json.loads(text))
        refuse_newer(path, values.pop("version"), VERSION)
        if (encoder := values.get("encoder")) is not None:
            values["encoder"] = EncoderCard(**encoder | {"layers": tuple(encoder["layers"])})
        card = ModelCard(**values)
    except InputError:
        raise
    except (ValueError, TypeError, KeyError, RecursionError) as error:
        raise damaged(path, f"is not a model's description ({error})") from None
    if not _is_well_typed(card):
        raise damaged(path, "holds a value of the wrong kind")
    return card


def _is_well_typed(card: ModelCard) -> bool:
    return (
        isinstance(card.lang, str)
        and isinstance(card.dialect, str | None)
        and all(isinstance(flag, bool) for flag in (card.rules, card.pitch, card.network))
        and isinstance(card.decoder, dict)
        and all(isinstance(v, int | float) and abs(v) < math.inf for v in card.decoder.values())
        and (card.encoder is None or (card.network and _describes_an_encoder(card.encoder)))
    )


def _describes_an_encoder(card: EncoderCard) -> bool:
    return (
        all(isinstance(text, str) for text in (card.name, card.revision or "", card.weights_hash))
        and bool(card.layers)
        and all(isinstance(layer, int) and 0 < layer < 1000 for layer in card.layers)
    )
