"""Open an input whatever its compression and encoding, with failures as `InputError`."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TextIO, cast

from npcfcov.core.errors import InputError
from npcfcov.runtime.atomic_files import PathLike

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_OTHER_KINDS = {
    rb"PK\x03\x04": "a zip archive or a spreadsheet; unpack it or save it as text",
    rb"\xd0\xcf\x11\xe0": "a spreadsheet; save it as text",
    rb"BZh\d1AY": "compressed with bzip2; unpack it",
    rb"\xfd7zXZ": "compressed with xz; unpack it",
    rb"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it",
    rb"(?s).{257}ustar": "a tar archive; unpack it",
    rb"\x89HDF": "HDF5, where text is needed",
    rb"\x93NUMPY": "a NumPy file, where text is needed",
    rb"SIMPLE  =": "FITS, where text is needed",
    rb"PAR1\x15|ARROW1": "a Parquet or Arrow file; save it as FITS, HDF5 or text",
    rb"#ASDF ": "an ASDF file; save it as FITS, HDF5 or text",
    rb"\x80[\x02-\x05]": "a pickle, which is never loaded; save it as text",
    rb"version https://git-lfs": "a Git LFS pointer; fetch the file itself with git lfs pull",
    rb"(?i)\s*<(!doctype html|html)": "a web page; did its download fail?",
    rb"(?s)\s*(<\?xml.*)?<VOTABLE": "a VOTable; save it as FITS or text",
}


@contextmanager
def open_bytes(path: PathLike) -> Iterator[IO[bytes]]:
    """Open a file, decompressing it if its content, not its name, says gzip."""
    try:
        with Path(path).open("rb") as stream:
            if stream.peek(2)[:2] != b"\x1f\x8b":
                yield stream
            else:
                with gzip.open(stream) as unzipped:
                    yield cast(IO[bytes], unzipped)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{path}: the gzip file is truncated or damaged") from None
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror or error}") from None


def read_bytes(path: PathLike, count: int = -1) -> bytes:
    """The first `count` bytes of a file, or all of them, decompressed."""
    with open_bytes(path) as stream:
        return stream.read(count)


@contextmanager
def open_text(path: PathLike) -> Iterator[TextIO]:
    """Open a text file in UTF-8, UTF-16, UTF-32 or a legacy code page, with any line ending."""
    with open_bytes(path) as stream:
        encoding = _encoding(path, stream.read(65536))
        stream.seek(0)
        with io.TextIOWrapper(stream, encoding=encoding, errors="replace") as text:
            yield text


def read_text(path: PathLike) -> str:
    """The whole of a text file; see `open_text`."""
    with open_text(path) as stream:
        return stream.read()


def _encoding(path: PathLike, head: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    for signature, kind in _OTHER_KINDS.items():
        if re.match(signature, head):
            raise InputError(f"{path}: it is {kind}")
    if b"\0" in head:
        for encoding, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
            if head[high::2].count(0) > 0.4 * len(head) and b"\0" not in head[low::2]:
                return encoding
        raise InputError(
            f"{path}: it is not a text file but binary, and not a whole FITS, HDF5 or NumPy file: "
            "convert it to one of these, unless it is truncated"
        )
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        # Legacy code pages agree on digits and signs, so a wrong guess only garbles titles.
        return "cp1252"
    return "utf-8"
