"""Decoding against bare pocketsphinx, on two cores against one, and against rescoring.

python benchmarks/decode.py CORPUS MODEL LM.arpa [--dict DIC] [--utterances N]
"""

import argparse
import json
import os
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from measure import SEGMUL, measure, print_ratios, take_turns, verdict

from asr.corpus import read_corpus
from asr.lattice.collection import read_lattices
from asr.pronounce.dictionary import write_dictionary
from asr.sphinx.language_model import binary_model
from asr.sphinx.search import decoder_options
from asr.sphinx.settings import DecodeSettings
from asr.sphinx.vocabulary import search_dictionary
from asr.sphinx_files import load_model
from lmbuild.arpa.query import load_model as load_language_model
from segmul.files.writing import write_lines
from segmul.runtime.cache import Cache
from segmul.runtime.workers import ALL_CORES

# The same search, given a ready binary model and dictionary, and checking nothing.
BARE = """
import json, sys, pocketsphinx, soundfile
options, files = json.loads(sys.argv[1]), sys.argv[2:]
decoder = pocketsphinx.Decoder(**options)
for file in files:
    decoder.start_utt()
    decoder.process_raw(soundfile.read(file, dtype="int16")[0].tobytes(), full_utt=True)
    decoder.end_utt()
    print(getattr(decoder.hyp(), "hypstr", ""))
"""
PEER, ONE, TWO = "pocketsphinx", "segmul, 1 core", "segmul, 2 cores"


def main(given: argparse.Namespace, folder: Path) -> bool:
    os.environ["SEGMUL_CACHE"] = str(folder)
    model = load_model(given.model)
    if model.card and (model.card.pitch or model.card.network):
        sys.exit("Bare pocketsphinx cannot compute this model's features. Give a plain model.")
    utterances = read_corpus(given.corpus, part="test")[: given.utterances]
    write_lines(folder / "clips.tsv", ["id\taudio", *(f"{u.id}\t{u.audio}" for u in utterances)])
    binary, vocabulary = binary_model(given.lm, Cache(folder, []), ALL_CORES)
    words, _ = search_dictionary(vocabulary, model, given.dict)
    write_dictionary(folder / "words.dic", words)
    settings = DecodeSettings().completed(model.card.decoder if model.card else {})
    options = {
        **settings.for_pocketsphinx(),
        "topn": decoder_options(model, settings)["topn"],
        "hmm": str(given.model),
        "lm": str(binary),
        "dict": str(folder / "words.dic"),
    }
    decode = [*SEGMUL, "decode", folder / "clips.tsv", "--model", given.model, "--lm", given.lm]
    decode += ["--dict", given.dict] if given.dict else []
    results = take_turns(
        {
            PEER: [sys.executable, "-c", BARE, json.dumps(options), *(u.audio for u in utterances)],
            ONE: [*decode, "--jobs", 1],
            TWO: [*decode, "--jobs", 2],
        },
        given.rounds,
    )
    print_ratios(results, PEER)
    one = results[ONE].seconds
    return all(
        [
            verdict("segmul ÷ pocketsphinx", one / results[PEER].seconds, 1.1),
            verdict("two cores ÷ one", results[TWO].seconds / one, 1 / 1.7),
            verdict(
                "rescoring ÷ decoding", rescoring_seconds(decode, given.lm, folder) / one, 0.05
            ),
        ]
    )


def rescoring_seconds(decode: list[object], lm: Path, folder: Path) -> float:
    """With the lattices and the model loaded, as they are for each further model of a recipe."""
    measure([*decode, "--lattices", folder / "lattices"])
    lattices, model = read_lattices(folder / "lattices"), load_language_model(lm)
    replace(lattices, lattices=dict([*lattices.lattices.items()][:1])).rescored(model).best()
    start = time.perf_counter()
    lattices.rescored(model).best()
    return time.perf_counter() - start


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("corpus", "model", "lm", "--dict"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--utterances", type=int, help="Decode only the first so many.")
    parser.add_argument("--rounds", type=int, default=3, help="The fastest run of each counts.")
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(not main(parser.parse_args(), Path(scratch)))
