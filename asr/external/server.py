"""A server that has OpenAI's transcription endpoint, named as `URL` or `URL#MODEL`."""

import json
import os
import re
import secrets
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from email.utils import parsedate_to_datetime
from functools import cached_property
from http.client import HTTPException, HTTPMessage
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import parse_qsl, quote, urlsplit
from urllib.request import HTTPHandler, HTTPSHandler, OpenerDirector, ProxyHandler, Request

import numpy as np

from asr.corpus.audio import Samples
from asr.external.recogniser import (
    MAX_ANSWER_BYTES,
    Answer,
    External,
    Failure,
    TimedOut,
    Unresponsive,
    wav_bytes,
    wav_name,
)
from asr.recogniser import Clip
from segmul.errors import InputError, examples

MAX_SECONDS = 600  # 19 MB of WAV; the protocol allows 25
_ENDPOINT, _USUAL_MODEL = "/audio/transcriptions", "whisper-1"
_LOOPBACK = ("localhost", "127.0.0.1", "::1")
_SECRET = re.compile("key|token|secret|password|auth", re.IGNORECASE)
_ATTEMPTS, _ATTEMPTS_IF_ASKED, _FIRST_PAUSE, _LONGEST_PAUSE = 3, 8, 0.5, 300


class _Reply(NamedTuple):
    status: int
    headers: HTTPMessage
    body: bytes
    seconds: float


class Server(External):
    kind, action = "http", "uploads audio"

    def __init__(self, model: str, *, dictionary: Path | None = None, lang: str | None = None):
        super().__init__(model, dictionary=dictionary, lang=lang)
        try:
            url = urlsplit(model)
            self.host, _ = url.hostname or "", url.port
        except ValueError:
            self.host = ""
        if not self.host:
            raise InputError("a server's address looks like http://localhost:8000/v1#MODEL.")
        # It is named after the host, so no recipe can send one vendor's key to another.
        spelt = re.sub(r"\W", "_", self.host.replace("-", "__"))
        self.key_variable = f"SEGMUL_KEY_{spelt.upper()}"
        if "@" in url.netloc or any(_SECRET.search(name) for name, _ in parse_qsl(url.query)):
            raise InputError(
                f"the address of {self.host} holds a key or a password, which the results would "
                f"store. Take it out, and put the key in the variable {self.key_variable}."
            )
        path = quote(url.path.rstrip("/").removesuffix(_ENDPOINT), "/%:@") or "/v1"
        self._base, self._query = f"{url.scheme}://{url.netloc}{path}", url.query
        self._named = url.fragment
        self._not_before = 0.0
        self._offered: list[str] = []

    @classmethod
    def claims(cls, model: str) -> bool:
        return model.startswith("https:")

    @property
    def identity(self) -> object:
        return self._base, self._query, self._named, self.lang

    def check(self) -> None:
        if not re.fullmatch("[!-~]*", self._key()):
            raise InputError(f"the key for {self.host} holds a space or a line end. Set it again.")

    def cache_key(self, clip: Clip) -> bytes:
        return b""  # a renamed file is not paid for again

    def pieces(self, clip: Clip) -> Iterator[Samples]:
        """A long recording is cut at the quietest quarter of a second in a piece's last fifth."""
        rest, most, window = clip.samples, MAX_SECONDS * clip.rate, clip.rate // 4
        while len(rest) > most:
            first = most - max(most // 5 // window, 1) * window
            levels = np.square(rest[first:most].reshape(-1, window), dtype=np.float32).sum(axis=1)
            cut = first + int(levels.argmin()) * window + window // 2
            yield rest[:cut]
            rest = rest[cut:]
        if len(rest):
            yield rest

    def ask(self, clip: Clip, samples: Samples, timeout: float) -> Answer:
        fields = {"model": self._model_name} | ({"language": self.lang} if self.lang else {})
        form = _form(fields, wav_name(clip), wav_bytes(samples, clip.rate))
        reply = self._posted(form, timeout)
        if reply.status != 200:
            raise self._refusal(reply)
        text = _json(reply.body).get("text")
        if not isinstance(text, str):
            raise Failure("the server's answer is not JSON with a text", self._said(reply))
        return Answer(text, reply.seconds, reply.seconds)

    def _posted(self, form: tuple[bytes, str], timeout: float) -> _Reply:
        """Tries again after a fault that may pass. A time-out is not one: it may be charged for."""
        attempt = 0
        while True:
            attempt += 1
            time.sleep(max(0.0, self._not_before - time.monotonic()))  # for every thread
            pause = _FIRST_PAUSE * 2 ** (attempt - 1)
            try:
                reply = self._request(_ENDPOINT, form, timeout)
            except (OSError, HTTPException, ValueError) as error:
                reason = getattr(error, "reason", error)
                if isinstance(reason, TimeoutError):
                    raise TimedOut("the server", timeout) from None
                if attempt >= _ATTEMPTS or not isinstance(reason, ConnectionResetError):
                    cause = f"the connection to {self.host} failed; check that its server runs"
                    raise Unresponsive(cause, self._without_key(str(reason))) from None
            else:
                asked = _retry_after(reply.headers)
                most = _ATTEMPTS if asked is None else _ATTEMPTS_IF_ASKED
                if attempt >= most or not _may_pass(reply.status):
                    return reply
                if asked is not None and asked > _LONGEST_PAUSE:
                    self.give_up()
                    raise Unresponsive(f"the server asked for a pause of {asked:.0f} s; run later")
                pause = pause if asked is None else asked
            self._not_before = max(self._not_before, time.monotonic() + pause)

    def _request(self, path: str, form: tuple[bytes, str] | None, timeout: float) -> _Reply:
        headers = {"User-Agent": "segmul"} | ({"Content-Type": form[1]} if form else {})
        if key := self._key():
            headers["Authorization"] = f"Bearer {key}"
        opener = OpenerDirector()  # with no handler of redirects, which would pass the key on
        proxies = ProxyHandler({} if self.host in _LOOPBACK else None)
        for handler in (proxies, HTTPSHandler() if self.claims(self._base) else HTTPHandler()):
            opener.add_handler(handler)
        address = self._base + path + (self._query and f"?{self._query}")
        started, body = time.monotonic(), bytearray()
        with opener.open(
            Request(address, form[0] if form else None, headers), None, timeout
        ) as got:
            while block := got.read1(1 << 16):
                body += block
                if time.monotonic() - started > timeout:
                    raise TimeoutError
                if len(body) > MAX_ANSWER_BYTES:
                    raise Failure(f"the server sent over {MAX_ANSWER_BYTES >> 20} MB")
            return _Reply(got.status, got.headers, bytes(body), time.monotonic() - started)

    def _key(self) -> str:
        own_base = urlsplit(os.environ.get("OPENAI_BASE_URL", "")).hostname
        is_openai = self.host in ("api.openai.com", own_base, *_LOOPBACK)
        usual = os.environ.get("OPENAI_API_KEY", "") if is_openai else ""
        return (os.environ.get(self.key_variable) or usual).strip()

    @cached_property
    def _model_name(self) -> str:
        """If none is named: the server's only model, or the name that most servers accept."""
        if self._named:
            return self._named
        with suppress(OSError, HTTPException, Failure, ValueError, LookupError, TypeError):
            listing = self._request("/models", None, min(self.settings.timeout or 10, 10))
            self._offered = [str(each["id"]) for each in _json(listing.body)["data"]]
        return self._offered[0] if len(self._offered) == 1 else _USUAL_MODEL

    def _refusal(self, reply: _Reply) -> Failure:
        status, cause = reply.status, f"the server answered {reply.status}"
        if status in (401, 403):
            cause += f"; put a valid key in the variable {self.key_variable}"
        elif not self._named and self._offered[1:] and _USUAL_MODEL not in self._offered:
            cause += f"; name a model as URL#MODEL, among {examples(self._offered)!r:.200}"
        elif status in (404, 405) or status < 400:
            cause += "; check the address and the model's name"
        is_the_clips = status in (400, 413, 415, 422)
        return (Failure if is_the_clips else Unresponsive)(cause, self._said(reply))

    def _said(self, reply: _Reply) -> str:
        said: Any = _json(reply.body) or reply.body[:2000].decode(errors="replace")
        for name in ("error", "detail", "message"):
            said = said.get(name, said) if isinstance(said, dict) else said
        return self._without_key(str(said))

    def _without_key(self, text: str) -> str:
        return text.replace(self._key(), "[key]") if self._key() else text


def _form(fields: Mapping[str, str], name: str, audio: bytes) -> tuple[bytes, str]:
    """A multipart body, and its content type."""
    mark = secrets.token_hex(16)
    part = f"--{mark}\r\nContent-Disposition: form-data; name="
    head = "".join(f'{part}"{field}"\r\n\r\n{value}\r\n' for field, value in fields.items())
    safe = quote(name, errors="replace")
    head += f'{part}"file"; filename="{safe}"\r\nContent-Type: audio/wav\r\n\r\n'
    body = head.encode() + audio + f"\r\n--{mark}--\r\n".encode()
    return body, f"multipart/form-data; boundary={mark}"


def _json(body: bytes) -> dict[str, Any]:
    with suppress(ValueError, RecursionError):
        if isinstance(found := json.loads(body), dict):
            return found
    return {}


def _may_pass(status: int) -> bool:
    return status in (408, 409, 429) or status >= 500


def _retry_after(headers: HTTPMessage) -> float | None:
    """It is a number of seconds, or a date (RFC 9110, section 10.2.3)."""
    value = headers.get("Retry-After", "").strip()
    if re.fullmatch(r"[0-9]{1,9}(\.[0-9]*)?", value):
        return float(value)
    with suppress(ValueError, OverflowError):
        return max(0.0, parsedate_to_datetime(value).timestamp() - time.time())
    return None
