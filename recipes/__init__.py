"""Recipes and the command line.

The names in `__all__` are the public API. Submodules are internal.
"""

from typing import TYPE_CHECKING

from segmul.lazy import lazy_names

if TYPE_CHECKING:
    from recipes.evaluation import evaluate
    from recipes.run import run_recipe
else:
    __getattr__ = lazy_names(__name__)

__all__ = ["evaluate", "run_recipe"]
