"""Finds the SQL that reads each input from an ERP, and fills in its dates and its parts.

ERPs differ in version, in modules and in what the login may read. So a file may hold several alternatives,
each ended by a semicolon, of which the last asks least. And a query may name a part like a table: `:packs`
stands for `parts/packs.sql`, which has alternatives of its own.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

from pipeline.errors import InputError
from pipeline.language import tr
from pipeline.resources import SQL
from pipeline.sources.inputs import INPUTS, NEWER_INPUTS

PROFILES = SQL / "extract"
SCHEMA_FILE = "schema.txt"
# Comments and quoted text come first, so that nothing inside them is taken for a parameter or the end.
_TOKEN = re.compile(
    r"""--[^\n]*|/\*.*?\*/|'[^']*'|"[^"]*"|(?<![:\w]):(?P<parameter>\w+)|(?P<end>;)""", re.DOTALL
)
# Beside NEWER_INPUTS, what each profile did not read in the first release.
_NEWER_IN_PROFILE = {
    "idempiere": ["open_orders", "promotions"],
    "odoo": ["promotions"],
    "vr_master": ["open_orders", "promotions", "audits"],
}


@dataclass(frozen=True)
class Query:
    path: Path
    alternatives: tuple[str, ...]
    parts: Mapping[str, "Query"] = field(default_factory=dict, compare=False)

    @property
    def is_shipped(self) -> bool:
        return self.path.is_relative_to(PROFILES)

    @property
    def is_newer(self) -> bool:
        """Whether a login that was set up for the first release may lack the right to run it."""
        newer = [spec.name for spec in NEWER_INPUTS] + _NEWER_IN_PROFILE.get(self.path.parent.name, [])
        return self.is_shipped and self.path.stem in newer

    def only(self, alternative: str) -> "Query":
        return replace(self, alternatives=(alternative,))

    def sql(self, first: date, last: date, choose: Callable[["Query"], str] | None = None) -> str:
        """The query with `:first` and `:last` as constants, from which the planner can choose an index.

        `choose` picks the alternative, of the query and of each part. Without it, the first is taken.
        """
        days = {"first": first, "last": last}

        def filled(token: re.Match[str]) -> str:
            name = token["parameter"]
            if name in days:
                return f"DATE '{days[name].isoformat()}'"
            if name in self.parts:
                # A part may use the other parts, but never itself.
                others = {other: part for other, part in self.parts.items() if other != name}
                return f"(\n{replace(self.parts[name], parts=others).sql(first, last, choose)}\n)"
            return "" if token["end"] else token[0]

        return _TOKEN.sub(filled, choose(self) if choose else self.alternatives[0])


def profile_names() -> list[str]:
    return sorted(folder.name for folder in PROFILES.iterdir() if folder.is_dir())


def _find_folder(erp: str) -> Path:
    """That of a shipped profile, or the user's own."""
    # "VR Master", "vr-master" and "vrmaster" all name the profile vr_master.
    by_bare_name = {name.replace("_", ""): name for name in profile_names()}
    profile = by_bare_name.get(re.sub("[-_ ]", "", erp.lower()))
    folder = PROFILES / profile if profile else Path(erp).expanduser()
    if not (folder / "ledger.sql").is_file():
        raise InputError(
            tr(
                "The setting erp is {erp!r}, which is neither a profile ({profile_names}) nor a folder with "
                "a ledger.sql. `emptyshelf connect` writes such a folder.",
                erp=erp,
                profile_names=", ".join(profile_names()),
            )
        )
    return folder


def find_queries(erp: str) -> dict[str, Query]:
    """By input."""
    folder = _find_folder(erp)
    parts = {path.stem: Query(path, _alternatives(path)) for path in sorted(folder.glob("parts/*.sql"))}
    paths = {name: folder / f"{name}.sql" for name in INPUTS}
    return {name: Query(path, _alternatives(path), parts) for name, path in paths.items() if path.is_file()}


def find_schema(erp: str) -> str | None:
    """Where to look for tables that are not on the login's own search path."""
    path = _find_folder(erp) / SCHEMA_FILE
    return _read(path).strip() if path.is_file() else None


def _alternatives(path: Path) -> tuple[str, ...]:
    text = _read(path)
    ends = [token.end() for token in _TOKEN.finditer(text) if token["end"]]
    pieces = [text[start:end] for start, end in zip([0, *ends], [*ends, len(text)], strict=True)]
    # What follows the last semicolon may be only a comment.
    return tuple(piece for piece in pieces if _TOKEN.sub("", piece).strip()) or (text,)


def _read(path: Path) -> str:
    try:
        return path.read_text("utf-8-sig")
    except (OSError, UnicodeError) as error:
        raise InputError(tr("Could not read {path} as UTF-8 text: {error}", path=path, error=error)) from None
