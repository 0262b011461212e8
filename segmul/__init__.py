"""The public API in one place; and, in its internal submodules, the ground that all packages share.

This file alone looks upward, and only when a name is first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING

_PACKAGES = ("lmbuild", "asr", "eval", "translation", "recipes")

if TYPE_CHECKING:
    from asr import *  # noqa: F403
    from eval import *  # noqa: F403
    from lmbuild import *  # noqa: F403
    from recipes import *  # noqa: F403
    from translation import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        homes = {n: package for package in map(import_module, _PACKAGES) for n in package.__all__}
        if name != "__all__" and name not in homes:
            raise AttributeError(f"module 'segmul' has no attribute '{name}'")
        return getattr(homes[name], name) if name in homes else sorted(homes)

    def __dir__() -> list[str]:
        return __getattr__("__all__")
