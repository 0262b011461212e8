"""The lattices of a corpus, read once and then rescored or searched many times."""

from __future__ import annotations  # or `inspect.signature` fails on the lazy imports

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

from asr.lattice.decompose import split_words
from asr.lattice.graph import NO_WEIGHT, Lattice
from asr.lattice.htk import read_htk, write_htk
from asr.lattice.index import file_name, lattice_folder, read_index
from asr.lattice.oracle import oracle_text
from asr.lattice.paths import Hypothesis, best_text, n_best
from asr.lattice.ranges import WEIGHT_RANGES
from lmbuild.text.detect import language_of
from lmbuild.text.languages import get_language
from segmul.errors import InputError, check_ranges, examples
from segmul.files.paths import PathLike, encoded
from segmul.runtime.workers import ALL_CORES, Workers

if TYPE_CHECKING:
    from lmbuild.arpa.query import QueryModel
    from lmbuild.unit_scorer.scorer import UnitScorer

MAX_N_BEST = 10_000


@dataclass(frozen=True)
class LatticeSet:
    lattices: dict[str, Lattice]
    """By utterance id."""
    lang: str = "vi"
    open_vocabulary: bool = False
    """Whether they hold any units that a recogniser spelt, and not the words of a list."""

    @property
    def ignores_language(self) -> bool:
        """Whether the language weight is 0, as it is after decoding without a language model."""
        return all(each.language_weight <= NO_WEIGHT for each in self.lattices.values())

    def split(self, word: str) -> Sequence[str]:
        """A word's units, spelt as the word spells them."""
        language = get_language(self.lang)
        if language.joiner:
            return [unit for unit in word.split(language.joiner) if unit]
        return language.units(word)

    def weighted(
        self, language_weight: float | None = None, insertion_penalty: float | None = None
    ) -> LatticeSet:
        """Under other weights. None keeps the one that the lattices were written with."""
        ranges = WEIGHT_RANGES | {"language_weight": (0, WEIGHT_RANGES["language_weight"][1])}
        check_ranges(ranges, language_weight=language_weight, insertion_penalty=insertion_penalty)
        lattices = {
            name: lattice.weighted(language_weight, insertion_penalty)
            for name, lattice in self.lattices.items()
        }
        return replace(self, lattices=lattices)

    def rescored(
        self,
        lm: PathLike | QueryModel | UnitScorer,
        workers: Workers = ALL_CORES,
        *,
        encoding: str | None = None,
    ) -> LatticeSet:
        """With the language scores of an ARPA model of order 1 to 5, or of a mixture.

        Under a mixture, and in an open vocabulary, a path's units score the sum of all their
        segmentations.
        """
        from asr.lattice.rescore import rescorer_of_words
        from asr.lattice.rescore_units import rescore_units
        from lmbuild.arpa.query import QueryModel
        from lmbuild.unit_scorer.loading import load_for_scoring

        model = load_for_scoring(lm, self.lang, self.open_vocabulary, encoding, workers)
        rescore: Callable[[Lattice], Lattice]
        if isinstance(model, QueryModel):
            rescore = rescorer_of_words(model, self.split, self.lattices.values()).rescore
        else:
            rescore = partial(rescore_units, scorer=model)
        steps = workers.track(self.lattices.items(), "rescoring")
        return replace(self, lattices={name: rescore(each) for name, each in steps})

    def best(self) -> dict[str, str]:
        return {name: best_text(lattice) for name, lattice in self.lattices.items()}

    def n_best(self, n: int) -> dict[str, list[Hypothesis]]:
        """Each utterance's `n` best different word sequences."""
        check_ranges({"nbest": (1, MAX_N_BEST)}, nbest=n)
        return {name: n_best(lattice, n) for name, lattice in self.lattices.items()}

    def oracle(self, references: Mapping[str, str]) -> dict[str, str]:
        """The paths nearest to the references, in units. Their error rate is the oracle's."""
        if missing := [name for name in self.lattices if name not in references]:
            raise InputError(
                f"{len(missing)} lattices have no reference ({examples(missing)}). Give the "
                "transcripts of the corpus that was decoded."
            )
        units = get_language(self.lang).units
        return {
            name: oracle_text(split_words(lattice, units), units(references[name]))
            for name, lattice in self.lattices.items()
        }

    def write(self, folder: PathLike) -> None:
        with lattice_folder(folder, list(self.lattices), self.lang, self.open_vocabulary) as draft:
            for name, lattice in self.lattices.items():
                write_htk(lattice, name, draft / file_name(name))


def read_lattices(
    folder: PathLike,
    lang: str | None = None,
    *,
    encoding: str | None = None,
    workers: Workers = ALL_CORES,
) -> LatticeSet:
    """The HTK lattices in `folder`. Without `lang`, their language is the one that the folder
    records, or that the words' script tells.

    >>> "test-001" in read_lattices("lattices").rescored("lm.arpa").best()
    True
    """
    files, recorded, open_vocabulary = read_index(encoded(folder, encoding))
    paths = workers.track(files.values(), "reading lattices")
    lattices = list(map(read_htk, paths))
    words = [" ".join(lattice.vocabulary) for lattice in lattices]
    code = language_of(words, lang or recorded, str(folder)).code
    return LatticeSet(dict(zip(files, lattices, strict=True)), code, open_vocabulary)
