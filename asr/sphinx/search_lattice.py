"""From the decoder's own lattice, which has no language scores, to a standard one."""

import math
import re
import tempfile
from collections.abc import Container
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from asr.lattice.expand import SENTENCE_START, expand
from asr.lattice.graph import NULL, NULL_WORD, Floats, Lattice, arranged, single_path
from asr.lattice.htk import write_htk
from asr.lattice.index import file_name
from asr.lattice.paths import prune
from asr.sphinx.language_model import SEARCH_ORDER
from asr.sphinx.search import Job
from asr.sphinx.vocabulary import read_noises

ARCS_PER_SECOND = 1500
_DRAFT_ARCS_PER_SECOND = 8000
_BEAM = 14.0
_VARIANT = re.compile(r"\([0-9]+\)$")


def save_lattice(decoder: Any, job: Job, utterance: str, text: str, seconds: float) -> None:
    """The lattice of what `decoder` has just heard; failing that, the one path of `text`."""
    assert job.lattices is not None
    lattice = None if decoder is None else _acoustic_lattice(decoder, read_noises(job.model))
    lattice = (lattice or single_path(text.split(), seconds)).weighted(*job.settings.weights())
    if decoder is not None:
        scorer = partial(_score, decoder.get_lm(), math.log(decoder.config["logbase"]))
        # An order at a time, each choosing the paths that the next has room for.
        for order in range(1, SEARCH_ORDER + 1):
            room = int(_DRAFT_ARCS_PER_SECOND * max(1.0, seconds))
            lattice = expand(lattice, order, room).scored(scorer)
        lattice = prune(lattice, _BEAM, int(ARCS_PER_SECOND * max(1.0, seconds)))
    write_htk(lattice, utterance, job.lattices / file_name(utterance))


def _acoustic_lattice(decoder: Any, noises: Container[str]) -> Lattice | None:
    native = decoder.get_lattice()
    if native is None:
        return None
    with tempfile.TemporaryDirectory(prefix="segmul-") as folder:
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
    names = [_VARIANT.sub("", row[1]) for row in nodes]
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
