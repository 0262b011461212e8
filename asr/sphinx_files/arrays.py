"""The binary container of means, variances, mixture weights, transitions and transforms."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from segmul.errors import InputError
from segmul.files.paths import check_input

Floats = NDArray[np.float32]

_BYTE_ORDER_MARK = 0x11223344
_HEADER_END = b"endhdr\n"


def damaged(path: Path, fault: str) -> InputError:
    return InputError(f"{path}: {fault}. Copy the model folder again, or train it again.")


def read_bytes(path: Path) -> bytes:
    check_input(path)
    try:
        return path.read_bytes()
    except OSError as error:
        raise damaged(path, f"cannot be read ({error.strerror})") from None


def read_array(path: Path) -> Floats:
    """A file with three dimensions: mixture weights, transition matrices or a transform."""
    words = _read_words(path)
    return _values(path, words[3:], words[:3].tolist())


def read_gaussians(path: Path) -> Floats:
    """Means or variances as [codebook, Gaussian, dimension], with the streams side by side."""
    words = _read_words(path)
    codebooks, streams, gaussians = words[:3].tolist()
    lengths = words[3 : 3 + max(streams, 0)].tolist()
    if not lengths or min(lengths) < 1:
        raise damaged(path, "its sizes make no sense")
    values = _values(path, words[3 + streams :], [codebooks, gaussians, sum(lengths)])
    parts = np.split(values.reshape(codebooks, -1), gaussians * np.cumsum(lengths)[:-1], axis=1)
    return np.concatenate([part.reshape(codebooks, gaussians, -1) for part in parts], axis=2)


def write_array(path: Path, values: Floats, version: str = "1.0") -> None:
    _write(path, values.shape, values, version)


def write_gaussians(path: Path, values: Floats) -> None:
    _write(path, (len(values), 1, *values.shape[1:]), values, "1.0")


def _write(path: Path, sizes: Sequence[int], values: Floats, version: str) -> None:
    counts = np.array([_BYTE_ORDER_MARK, *sizes, values.size], "<i4")
    header = f"s3\nversion {version}\n".encode() + _HEADER_END
    path.write_bytes(header + counts.tobytes() + values.astype("<f4").tobytes())


def _read_words(path: Path) -> NDArray[np.int32]:
    """The 32-bit words between the byte-order mark and the checksum."""
    header, _, body = read_bytes(path).partition(_HEADER_END)
    if not header.startswith(b"s3\n") or len(body) < 24 or len(body) % 4:
        raise damaged(path, "is cut short, or is not a Sphinx parameter file")
    words = np.frombuffer(body, np.int32)
    if words[0] != _BYTE_ORDER_MARK:
        words = words.byteswap()
    if words[0] != _BYTE_ORDER_MARK:
        raise damaged(path, "has no byte-order mark")
    return words[1:-1] if b"chksum0" in header else words[1:]


def _values(path: Path, words: NDArray[np.int32], shape: list[int]) -> Floats:
    size = math.prod(shape)
    if min(shape) < 1 or len(words) != size + 1 or words[0] != size:
        raise damaged(path, "does not hold as many values as its header says")
    values = words[1:].view(np.float32).reshape(shape)
    if not np.isfinite(values).all():
        raise damaged(path, "holds values that are not finite numbers")
    return values
