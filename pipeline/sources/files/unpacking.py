"""A text file's content as UTF-8, however it was packed and encoded."""

import codecs
import gzip
import logging
import re
import zlib
from pathlib import Path

import pyarrow as pa

from pipeline.errors import InputError
from pipeline.language import tr
from pipeline.sources import bounds
from pipeline.sources.files.code_pages import likeliest_code_page

log = logging.getLogger(__name__)

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Chosen to hold enough words to tell an encoding by, and to take no noticeable time.
_SAMPLE_BYTES = 64 * 2**10
_SEARCHED_BYTES = 2**20  # Searched for accented fields, from the first block that has one.
_BYTES_BEFORE, _BYTES_AFTER = 40, 80  # Taken of a field, around its first byte outside ASCII.
_NOT_ASCII_FIELD = re.compile(
    rb"[^,;\t|\r\n\x80-\xff]{0,%d}[\x80-\xff][^,;\t|\r\n]{0,%d}" % (_BYTES_BEFORE, _BYTES_AFTER)
)
_BLOCK_BYTES = 16 * 2**20  # Unpacked at a time. Chosen to cost little memory.


def read_text(path: Path, origin: str, encoding: str) -> bytes:
    data = _unpacked(path, origin)
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    encoding = marked or (_detect(data, origin) if encoding == "auto" else encoding)
    if codecs.lookup(encoding).name != "utf-8" or not _is_utf8(data):
        try:
            data = data.decode(encoding).encode()
        except UnicodeDecodeError as error:
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            raise InputError(
                tr(
                    "{origin}, row {line}: the bytes {data!r} are not {encoding}. Save the file as UTF-8, "
                    "or name its encoding in the setting encoding (--encoding).",
                    origin=origin,
                    line=line,
                    data=data[error.start : error.end],
                    encoding=encoding,
                )
            ) from None
    if re.search(rb"[\x01-\x08]", data[:_SAMPLE_BYTES]):
        raise InputError(tr("{origin} is not a text file, a workbook or Parquet.", origin=origin))
    # DOS programs end a file with Ctrl-Z, and joined exports carry a mark at each seam.
    return data.replace(codecs.BOM_UTF8, b"").removesuffix(b"\x1a")


def _unpacked(path: Path, origin: str) -> bytes:
    with path.open("rb") as file:
        if not file.peek(2).startswith(b"\x1f\x8b"):
            return file.read()
        try:
            with gzip.open(file) as packed:
                # Measured before it is kept, so that a file past the limit costs no memory.
                while packed.read(_BLOCK_BYTES):
                    bounds.check_size(origin, packed.tell(), bounds.MAX_UNPACKED_BYTES, is_unpacked=True)
                packed.seek(0)
                return packed.read()
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise InputError(
                tr("{origin} is a damaged or unfinished gzip file: {error}", origin=origin, error=error)
            ) from None


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(pa.array([data], pa.large_binary()).cast(pa.large_string()))
    except pa.ArrowInvalid:
        return False


def _detect(data: bytes, origin: str) -> str:
    head = data[:_SAMPLE_BYTES]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return name
    if _is_utf8(data):
        return "utf-8"
    start = next(
        at for at in range(0, len(data), _SAMPLE_BYTES) if not data[at : at + _SAMPLE_BYTES].isascii()
    )
    fields = set(_NOT_ASCII_FIELD.findall(data[max(start - _BYTES_BEFORE, 0) : start + _SEARCHED_BYTES]))
    sample = b" ".join(sorted(fields))[:_SAMPLE_BYTES]
    as_utf8 = sample.decode(errors="replace")
    damaged = as_utf8.count("\N{REPLACEMENT CHARACTER}")
    sound = sum(not letter.isascii() for letter in as_utf8) - damaged
    if damaged <= sound:
        return "utf-8"  # With some damage, which a code page would hide by garbling all the rest.
    best = likeliest_code_page(sample)
    most_accented = max(sorted(fields), key=lambda field: len({byte for byte in field if byte > 127}))
    log.warning(
        tr(
            "{origin} is not UTF-8, and is read as {best}. If {sample!r} looks wrong, set encoding "
            "(--encoding).",
            origin=origin,
            best=best,
            sample=most_accented.decode(best, "replace"),
        ),
    )
    return best
