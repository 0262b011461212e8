"""The choice between KenLM, which scores words, and the unit scorer."""

from lmbuild.arpa.layout import declared_counts
from lmbuild.arpa.query import KENLM_MAX_ORDER, QueryModel, load_model
from lmbuild.text.detect import Lang
from lmbuild.unit_scorer.mixture import is_mixture
from lmbuild.unit_scorer.scorer import UnitScorer, load_scorer
from segmul.files.paths import PathLike, encoded
from segmul.runtime.workers import ALL_CORES, Workers

Loaded = QueryModel | UnitScorer


def load_for_scoring(
    model: PathLike | Loaded,
    lang: Lang,
    by_units: bool = False,
    encoding: str | None = None,
    workers: Workers = ALL_CORES,
) -> Loaded:
    """The unit scorer if `by_units`, or if KenLM cannot read it. What is loaded so stays so."""
    if isinstance(model, UnitScorer) or (isinstance(model, QueryModel) and not by_units):
        return model
    path = encoded(model.path if isinstance(model, QueryModel) else model, encoding)
    if (
        by_units
        or is_mixture(path)
        or (path.is_file() and len(declared_counts(path)) > KENLM_MAX_ORDER)
    ):
        return load_scorer(path, lang, workers=workers)
    return load_model(path, workers)
