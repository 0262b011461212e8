"""Error rates, perplexity, significance and reports.

The names in `__all__` are the public API. Submodules are internal.
"""

from typing import TYPE_CHECKING

from segmul.lazy import lazy_names

if TYPE_CHECKING:
    from eval.error_rate import compare, score
    from eval.perplexity import perplexity as measure_perplexity
    from eval.report.summary import result_rows
    from eval.results import load_results
else:
    __getattr__ = lazy_names(__name__)

__all__ = ["compare", "load_results", "measure_perplexity", "result_rows", "score"]
