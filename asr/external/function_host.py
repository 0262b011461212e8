"""Run as a script, it imports a user's function, and calls it for each line of JSON that it reads.

It imports nothing of segmul's, whose package names may be those of the user's modules.
"""

import inspect
import json
import os
import sys
import time
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any


def _imported(module: str, function: str, path: list[str]) -> Callable[..., Any]:
    file = Path(module)
    folder, name = (file.parent, file.stem) if file.suffix == ".py" else (Path.cwd(), module)
    sys.path[:] = [str(folder), *path]
    found: Callable[..., Any] = getattr(import_module(name), function)
    return found


def _text(function: Callable[..., Any], audio: str, lang: str | None) -> str:
    options = {"lang": lang} if lang and "lang" in inspect.signature(function).parameters else {}
    result = function(audio, **options)
    text = result.get("text") if isinstance(result, dict) else getattr(result, "text", result)
    if not isinstance(text, str):
        raise TypeError(f"it returned {type(result).__name__}. Return the text as a string")
    return text


def main() -> None:
    # The function's own prints go to standard error, and it reads nothing of ours.
    requests, replies = os.fdopen(os.dup(0)), os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    function = None
    for line in requests:
        started = time.process_time()
        reply: dict[str, object] = {}
        try:
            if function is None:
                function = _imported(**json.loads(line))
            else:
                reply["text"] = _text(function, **json.loads(line))
        except Exception as error:
            reply["error"] = f"{type(error).__name__}: {error}"
        sys.stdout.flush()
        reply["cpu_seconds"] = time.process_time() - started
        print(json.dumps(reply), file=replies, flush=True)


if __name__ == "__main__":
    main()
