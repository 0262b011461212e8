from itertools import product

import pytest

from asr.lattice.alternatives import Alternative, from_n_best, in_sequence
from asr.lattice.htk import read_htk, write_htk
from asr.lattice.paths import best_text
from tests.asr.lattices import all_paths, words_of

HEARD = [
    Alternative(["a", "b", "c"], -1.0, -9.0),
    Alternative(["a", "a"], -2.0, -3.0, [0.5, 0.4, 9.0]),
    Alternative([], -5.0, -1.0),
]


def totals(lattice):
    """Each path's text, with its acoustic and its language score."""
    return {
        " ".join(words_of(lattice, path)): pytest.approx(
            (lattice.acoustic[path].sum(), lattice.language[path].sum()), abs=1e-3
        )
        for path in all_paths(lattice)
    }


def test_each_alternative_is_a_path_whose_times_rise():
    lattice = from_n_best(HEARD, 2.0)
    assert totals(lattice) == {"a b c": (-1, -9), "a a": (-2, -3), "": (-5, -1)}
    assert (lattice.times[lattice.source] <= lattice.times[lattice.target]).all()
    assert best_text(from_n_best([], 2.0)) == ""


@pytest.mark.parametrize(
    ("weight", "penalty", "best"), [(0, 0, "a b c"), (0.5, 0, "a a"), (3, 0, ""), (0, 1.5, "a a")]
)
def test_any_weight_chooses_as_the_sum_does_and_survives_a_file(tmp_path, weight, penalty, best):
    write_htk(from_n_best(HEARD[: 2 if penalty else 3], 2.0, weight, penalty), "u", tmp_path / "u")
    assert best_text(read_htk(tmp_path / "u")) == best


def test_pieces_in_sequence_have_every_pair_of_paths():
    later = [Alternative(["d"], -1.0, -1.0), Alternative(["b", "e"], -3.0, -2.0)]
    joined = in_sequence([(0.0, from_n_best(HEARD, 2.0)), (5.0, from_n_best(later, 1.0))])
    assert totals(joined) == {
        " ".join([*a.units, *b.units]): (a.acoustic + b.acoustic, a.language + b.language)
        for a, b in product(HEARD, later)
    }
    assert joined.times[-1] == 6
