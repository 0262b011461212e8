"""Experiments whose tables are not those of the grid of acoustic by language models.

The recipe table `[study.NAME]` is read by the module NAME of this package, which defines
`Settings`, a `Section`, and `plan_study(settings, plan)`. That has the runner plan whatever must be
built, trained or decoded, and returns a stage of its own whose facts are an `Outcome`.
"""

import pkgutil
from importlib import import_module
from types import ModuleType


def all_studies() -> dict[str, ModuleType]:
    names = (module.name for module in pkgutil.iter_modules(__path__))
    return {name: import_module(f"{__name__}.{name}") for name in names if name[0] != "_"}
