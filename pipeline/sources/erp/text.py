"""Reads the text of an ERP whose database is not in Unicode.

PostgreSQL refuses a whole query over one byte that it cannot convert. So a database of single bytes is
read as it is stored, and decoded here.
"""

import codecs
import re
from contextlib import suppress
from dataclasses import dataclass

from psycopg2.extensions import encodings

from pipeline.errors import InputError
from pipeline.language import tr

WESTERN = "cp1252"  # The likeliest code page, where nothing names one.
_SINGLE_BYTE = re.compile(r"WIN\d+|LATIN\d+|ISO_8859_\d+|KOI8.")
# These accept any bytes, so programs have stored text of other encodings in them.
_CATCH_ALLS = ("SQL_ASCII", "LATIN1")
# Decoding with `surrogateescape` turns a byte that does not fit into this number plus the byte.
_STRAY_BASE = 0xDC00
_STRAY = re.compile("[\udc80-\udcff]")
_ESCAPED_BYTE = r"x(5c|[89a-f][0-9a-f])"


def codec_of(client_encoding: str) -> str | None:
    """Python's name for a `client_encoding`, or None if it says nothing about a code page."""
    name = re.sub("[^A-Z0-9]", "", client_encoding.upper())
    if name in ("AUTO", "SQLASCII", "UTF8", "UNICODE"):
        return None
    with suppress(LookupError):
        return codecs.lookup(encodings[name]).name
    raise InputError(
        tr(
            "The source's client_encoding is {client_encoding!r}. Give one such as WIN1252.",
            client_encoding=client_encoding,
        )
    )


@dataclass(frozen=True)
class ErpText:
    link_encoding: str  # The session's `client_encoding`.
    codec: str

    @classmethod
    def of(cls, server_encoding: str, named_codec: str | None) -> "ErpText":
        named = named_codec if server_encoding in _CATCH_ALLS else None
        if server_encoding == "SQL_ASCII":
            # The server converts nothing, but checks the bytes against the link's encoding. All are LATIN1.
            return cls("LATIN1", named or "utf-8")
        if _SINGLE_BYTE.fullmatch(server_encoding):
            return cls(server_encoding, named or encodings[server_encoding])
        return cls("UTF8", "utf-8")

    @property
    def is_raw(self) -> bool:
        """Whether bytes arrive as they are stored, and so may not fit the codec."""
        return self.link_encoding != "UTF8"

    def fits(self, stored: bytes) -> bool:
        return not _STRAY.search(stored.decode(self.codec, "surrogateescape"))

    def words(self, stored: bytes) -> str:
        """Text for people to read. Among UTF-8, a stray byte is most often a letter typed on Windows."""

        def guess(stray: re.Match[str]) -> str:
            byte = bytes([ord(stray[0]) - _STRAY_BASE])
            return byte.decode(WESTERN if self.codec == "utf-8" else "ascii", "replace")

        return _STRAY.sub(guess, stored.decode(self.codec, "surrogateescape"))

    def code(self, stored: bytes) -> str:
        r"""A store's or an item's code. A guess could make two into one, so a stray byte becomes `\x81`."""
        text = stored.decode(self.codec, "surrogateescape")
        if not self.is_raw:
            return text
        if text.encode(self.codec, "surrogateescape") != stored:  # SJIS has two spellings of some signs.
            text = stored.decode("ascii", "surrogateescape")
        # A code that happens to look like such an escape gets its own backslash escaped.
        text = re.sub(rf"\\(?={_ESCAPED_BYTE})", r"\\x5c", text)
        return _STRAY.sub(lambda stray: f"\\x{ord(stray[0]) - _STRAY_BASE:02x}", text)

    def literal(self, code: str) -> str:
        """SQL for the stored value that `code` turned into this text."""
        if not self.is_raw:
            return "E'" + code.replace("\\", "\\\\").replace("'", "''") + "'"
        pieces = re.split(rf"\\{_ESCAPED_BYTE}", code)  # Text, then a byte's digits, then text again.
        try:
            stored = b"".join(
                bytes.fromhex(piece) if at % 2 else piece.encode(self.codec)
                for at, piece in enumerate(pieces)
            )
        except UnicodeEncodeError:
            return "NULL"  # This database cannot hold such a code, so no row has it.
        return "E'" + "".join(f"\\x{byte:02x}" for byte in stored) + "'"

    def encode(self, statement: str) -> bytes:
        try:
            return statement.encode(self.codec)
        except UnicodeEncodeError as error:
            raise InputError(
                tr(
                    "A query has the character {character!r}, which the ERP's encoding ({codec}) lacks. "
                    "Remove it.",
                    character=statement[error.start],
                    codec=self.codec,
                )
            ) from None
