"""What commands show: data on standard output, notes and progress on standard error."""

import json
import sys
import time
from collections.abc import Container, Iterator, Mapping
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING

from segmul.errors import Message

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

    from eval.results import Results
    from segmul.runtime.workers import Workers

_SECONDS_BETWEEN_LOG_LINES = 15
_FLAGS = {"dictionary": "--dict"}


class _Display:
    """Bars on a terminal; an occasional line in a log."""

    def __init__(self) -> None:
        self.bars: Progress | None = None
        self.tasks: dict[str, TaskID] = {}
        self.last_line = time.monotonic()

    def __call__(self, label: str, done: int, total: int | None) -> None:
        if sys.stderr.isatty():
            self._draw(label, done, total)
        elif time.monotonic() - self.last_line > _SECONDS_BETWEEN_LOG_LINES:
            self.last_line = time.monotonic()
            note(
                _audio_time(label, done, total)
                or f"{label}: {done}" + (f" of {total}" if total else "")
            )

    def _draw(self, label: str, done: int, total: int | None) -> None:
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress

        if self.bars is None:
            self.bars = Progress(
                console=Console(stderr=True), transient=True, redirect_stdout=False
            )
            self.bars.start()
        if label not in self.tasks:
            self.tasks[label] = self.bars.add_task(escape(label), total=total)
        self.bars.update(
            self.tasks[label],
            completed=done,
            total=total,
            description=_audio_time(label, done, total) or escape(label),
        )
        if done == total:
            self.bars.remove_task(self.tasks.pop(label))
        if not self.tasks:
            self.close()

    def close(self) -> None:
        if self.bars is not None:
            self.bars.stop()
        self.bars, self.tasks = None, {}


def _audio_time(label: str, done: int, total: int | None) -> str:
    """Decoding counts seconds of audio."""
    if label != "decoding" or not total:
        return ""
    return (
        f"{label}: {timedelta(seconds=done)} of audio done, {timedelta(seconds=total - done)} left"
    )


_display = _Display()
clear = _display.close


@contextmanager
def session() -> Iterator[None]:
    """Clears the bars that a failed command leaves."""
    _display.last_line = time.monotonic()
    try:
        yield
    finally:
        _display.close()


def workers(jobs: int | None = None, cluster: str | None = None) -> Workers:
    from segmul.runtime.workers import Workers

    return Workers(jobs, cluster, _display)


def note(message: str) -> None:
    print(message, file=sys.stderr)


def with_flags(message: object, only: Container[str] | None = None) -> str:
    """An error or a warning, with its settings as flags. Those not in `only` are recipe keys."""

    def spelt(name: str) -> str:
        if only is not None and name not in only:
            return f"the recipe key `{name}`"
        return _FLAGS.get(name, "--" + name.replace("_", "-"))

    return message.spelt(spelt) if isinstance(message, Message) else str(message)


def show_results(results: Results, folder: Path) -> None:
    from eval.report.contents import gather
    from eval.report.markdown import summary_markdown

    print(summary_markdown(gather(results)))
    note(f"The report is {folder / 'report.html'}")


def print_json(values: Mapping[str, object]) -> None:
    print(json.dumps(values, ensure_ascii=False, allow_nan=False))
