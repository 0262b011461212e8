"""What a file that is not text is, by its first bytes. Text has `transcripts.kinds`."""

import re
from pathlib import Path

AUDIO = "audio or video"
AUDIO_SUFFIXES = (
    *(".wav", ".flac", ".opus", ".mp3", ".ogg", ".sph", ".aiff", ".aif", ".au", ".oga", ".m4a"),
    *(".webm", ".weba", ".aac", ".amr", ".3gp", ".3gpp", ".wma", ".caf", ".w64", ".aifc", ".m4b"),
    *(".mp4", ".mov", ".mkv", ".mka", ".m4v", ".3g2", ".avi", ".wmv", ".asf", ".ogv", ".flv"),
    *(".ts", ".mts", ".m2ts", ".mpg", ".mpeg", ".vob", ".mxf", ".mp2", ".mpga", ".ac3", ".eac3"),
    *(".gsm", ".g722", ".awb", ".spx", ".wv", ".ape"),
)

_SIGNATURES = {
    AUDIO: rb"(RIF[FX]|RF64)....(WAVE|AVI )|fLaC[\0\x80]|OggS\0|ID3[\x02-\x04]|FORM....AIF|\.snd\0"
    rb"|\xff[\xf1-\xf5\xf9-\xfd].{0,60}\0|\0...ftyp(?!avif|hei|mif)|\x1aE\xdf\xa3|NIST_1A\n|#!AMR"
    rb"|caff\0|0&\xb2u|FLV\x01|\0\0\x01\xba|wvpk...\0"
    # MPEG-TS has only a G at the start of each packet, of 188 bytes or 192.
    rb"|(?=.*\0)(?:(?:G..[\x10-\x3f].{184}){2}|....(?:G..[\x10-\x3f].{188}){2})G",
    "an archive or an Office document": rb"PK\x03\x04|\xd0\xcf\x11\xe0|\(\xb5/\xfd|Rar!\x1a"
    rb"|7z\xbc\xaf|.{257}ustar[\0 ]",
    "a PDF document": rb"%PDF-\d",
    "a document in Rich Text Format": rb"\{\\rtf1",
    "a picture": rb"\x89PNG\r|\xff\xd8\xff[\xdb-\xee]|GIF8[79]a|RIFF....WEBP",
    "a Parquet or Arrow table": rb"PAR1\x15|ARROW1\0|\xff\xff\xff\xff..\0\0",
}
HEAD_BYTES = 512


def binary_kind(head: bytes) -> str | None:
    return next((kind for kind, mark in _SIGNATURES.items() if re.match(mark, head, re.S)), None)


def is_audio(path: Path) -> bool:
    """By its name or, since browsers upload recordings with none, by its first bytes."""
    if path.suffix.lower() in AUDIO_SUFFIXES:
        return True
    try:
        if not path.is_file():
            return False
        with path.open("rb") as stream:
            return binary_kind(stream.read(HEAD_BYTES)) == AUDIO
    except OSError:
        return False
