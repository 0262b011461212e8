"""Whatever was released stays: commands, flags, recipe keys, public names and their arguments.

After adding to the surface, record it with `python -m tests.recipes.test_surface`.
"""

import inspect
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import typer

import segmul
from recipes.cli import make_app
from recipes.runner import recipe
from recipes.runner.loading import shipped_recipes
from recipes.runner.section import Section
from recipes.studies import all_studies

RELEASED = Path(__file__).parent / "stored" / "surface.txt"


def surface():
    yield from (f"segmul.{name}" for name in segmul.__all__)
    for name, command in typer.main.get_command(make_app()).commands.items():
        yield f"segmul {name}"
        for parameter in command.params:
            flags = [*parameter.opts, *parameter.secondary_opts]
            yield from (f"segmul {name} {flag}" for flag in flags if flag.startswith("-"))
    yield from (f"segmul run {name}" for name in shipped_recipes())
    tables = {name: kind for name, kind in vars(recipe).items() if inspect.isclass(kind)}
    tables |= {name: study.Settings for name, study in all_studies().items()}
    for name, kind in tables.items():
        if issubclass(kind, Section) and not name.startswith("Section"):
            yield from (f"recipe {name} {key}" for key in kind.known_keys())
    for package in map(import_module, ("lmbuild", "asr", "eval", "translation", "recipes")):
        for name in package.__all__:
            public = getattr(package, name)
            yield f"{package.__name__}.{name}"
            if inspect.isclass(public) and issubclass(public, Exception):
                continue
            for at, parameter in enumerate(inspect.signature(public).parameters.values()):
                yield f"{package.__name__}.{name} {parameter.name}"
                if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
                    yield f"{package.__name__}.{name} {parameter.name} at {at}"


def test_the_surface_is_the_released_one():
    released, current = set(RELEASED.read_text().splitlines()), set(surface())
    assert not released - current, "released, so it must keep working"
    assert not current - released, "new: is it meant to be public for good? Then record it"


def test_segmul_offers_every_packages_names():
    for package in map(import_module, ("lmbuild", "asr", "eval", "translation", "recipes")):
        assert all(getattr(segmul, name) is getattr(package, name) for name in package.__all__)


def test_help_and_imports_load_nothing_heavy():
    program = (
        "import sys, segmul, lmbuild, asr, eval, recipes.cli\n"
        "try: recipes.cli.main(['--help'])\n"
        "finally: print(*{'numpy', 'numba', 'pocketsphinx', 'pydantic'} & {*sys.modules}, end='.')"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).endswith("\n.")


if __name__ == "__main__":
    earlier = RELEASED.read_text().splitlines() if RELEASED.exists() else []
    RELEASED.write_text("".join(f"{line}\n" for line in sorted({*earlier, *surface()})))
