"""Public names that load on first use, so that importing a package costs nothing."""

import ast
import inspect
import sys
from collections.abc import Callable
from importlib import import_module


def lazy_names(package: str) -> Callable[[str], object]:
    """A module `__getattr__` for the names that the package imports under `TYPE_CHECKING`."""
    module = sys.modules[package]

    def find(name: str) -> object:
        for node in ast.walk(ast.parse(inspect.getsource(module))):
            for alias in node.names if isinstance(node, ast.ImportFrom) else ():
                if name == (alias.asname or alias.name):
                    vars(module)[name] = getattr(import_module(vars(node)["module"]), alias.name)
                    return vars(module)[name]
        raise AttributeError(f"module '{package}' has no attribute '{name}'")

    return find
