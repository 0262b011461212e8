"""Public names that load on first use, so that importing a package costs nothing."""

import ast
from collections.abc import Callable
from importlib import import_module
from pathlib import Path


def lazy_names(package: str) -> Callable[[str], object]:
    """A module `__getattr__` for the names that the package imports under `TYPE_CHECKING`."""
    names = vars(import_module(package))

    def find(name: str) -> object:
        for node in ast.walk(ast.parse(Path(names["__file__"]).read_bytes())):
            for alias in node.names if isinstance(node, ast.ImportFrom) else ():
                if name == (alias.asname or alias.name):
                    names[name] = getattr(import_module(vars(node)["module"]), alias.name)
                    return names[name]
        raise AttributeError(f"module '{package}' has no attribute '{name}'")

    return find
