"""Lists the commands in `segmul --help` by use."""

from typing import Any

from typer.core import TyperGroup

GROUPS = {
    "Compare recognisers": ("evaluate", "score", "compare", "check", "report"),
    "Recognise speech": ("decode", "rescore", "combine"),
    "Build a language model from your text": ("build", "perplexity", "mix", "prune", "count"),
    "Train a recogniser": ("train", "align", "adapt", "pronounce"),
    "Prepare text": ("normalize", "segment", "discover", "collect"),
    "Run experiments": ("demo", "init", "run"),
    "Translate": ("train-translator", "translate"),
}


class GroupedCommands(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        grouped = {name for names in GROUPS.values() for name in names}
        others = tuple(name for name in self.commands if name not in grouped)
        width = max(map(len, self.commands))
        for title, names in (GROUPS | {"Other commands": others}).items():
            rows = [
                (name.ljust(width), self.commands[name].get_short_help_str(limit=100))
                for name in names
                if name in self.commands
            ]
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)
