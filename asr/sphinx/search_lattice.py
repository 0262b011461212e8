"""From the decoder's own lattice, which has no language scores, to a standard one."""

import math
from collections.abc import Container
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from asr.lattice.expand import SENTENCE_START, expand
from asr.lattice.graph import NULL, NULL_WORD, Floats, Lattice, arranged
from asr.lattice.paths import prune
from asr.sphinx.trie_layout import SEARCH_ORDER
from segmul.files.native_paths import native_folder
from segmul.transcripts.marks import without_variant

ARCS_PER_SECOND = 1500
_DRAFT_ARCS_PER_SECOND = 8000
_BEAM = 14.0


def search_lattice(
    decoder: Any, noises: Container[str], weights: tuple[float, float], only_path: Lattice
) -> Lattice:
    """The lattice of what `decoder` has just heard; failing that, `only_path` with its scores."""
    lattice = (_acoustic_lattice(decoder, noises) or only_path).weighted(*weights)
    seconds = max(1.0, float(only_path.times[-1]))
    scorer = partial(_score, decoder.get_lm(), math.log(decoder.config["logbase"]))
    # An order at a time, each choosing the paths that the next has room for.
    for order in range(1, SEARCH_ORDER + 1):
        lattice = expand(lattice, order, int(_DRAFT_ARCS_PER_SECOND * seconds)).scored(scorer)
    return prune(lattice, _BEAM, int(ARCS_PER_SECOND * seconds))


def _acoustic_lattice(decoder: Any, noises: Container[str]) -> Lattice | None:
    native = decoder.get_lattice()
    if native is None:
        return None
    with native_folder() as folder:
        native.write(f"{folder}/lattice")
        text = Path(folder, "lattice").read_text("utf-8")
    return parse_sphinx_lattice(text, noises, decoder.config["frate"], decoder.config["logbase"])


def parse_sphinx_lattice(
    text: str, noises: Container[str], frame_rate: float, log_base: float
) -> Lattice | None:
    """Nodes are words with their start frames, and a link scores the word it leaves."""
    head, _, links = text.partition("Edges (FROM-NODEID TO-NODEID ASCORE)\n")
    rows = [line.split(" ") for line in head.split("\n")]
    header = {row[0]: int(row[1]) for row in rows if row[0] in ("Frames", "Initial", "Final")}
    nodes = [row for row in rows if row[0].isdigit()]
    names = [without_variant(row[1]) for row in nodes]
    vocabulary = tuple(dict.fromkeys([NULL_WORD, *(name for name in names if name not in noises)]))
    number = {name: at for at, name in enumerate(vocabulary)}
    starts, target, score = np.array(links.split()[:-1], np.int64).reshape(-1, 3).T
    # The decoder also lets <s> stand inside an utterance, with a placeholder for a score.
    kept = ~np.array([name == "<s>" for name in names])[target]
    # The last node can be a real word, which needs an arc to leave by.
    source = np.append(starts[kept], header["Final"]).astype(np.int32)
    loose = Lattice(
        vocabulary,
        np.array([*(int(row[2]) for row in nodes), header["Frames"]]) / frame_rate,
        source,
        np.append(target[kept], len(nodes)).astype(np.int32),
        np.array([number.get(name, NULL) for name in names], np.int32)[source],
        np.append(score[kept] * math.log(log_base), 0.0),
        np.zeros(len(source)),
    )
    return arranged(loose, header["Initial"], len(nodes))


def _score(model: Any, nats: float, prefixes: list[int], words: list[str]) -> Floats:
    newest_first: list[tuple[str, ...]] = [(), ("<s>",)]
    for at in range(SENTENCE_START + 1, len(words)):
        newest_first.append((words[at], *newest_first[prefixes[at]]))
    return np.array([0, 0, *map(model.prob, newest_first[2:])], np.float64) * nats
