"""Matches the words that people write, in headers and cells, to ours."""

import re
import unicodedata
from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeVar

from pipeline.errors import InputError
from pipeline.inventory.movements import OPERATIONS
from pipeline.language import tr
from pipeline.settings.sources import SourceSettings
from pipeline.sources.inputs import EXPORT, INPUTS, OPERATION_WORDS, SUMMARY, Input

IGNORE = "ignore"
TRANSFER = "transfer"  # In the setting `operations`: in where its quantity is positive, and otherwise out.
_LINKING_WORDS = {"de", "del", "do", "da", "ao", "of"}
_UNIT = re.compile(r"\s*[(\[].*[)\]]\s*$|\s(R\$|US\$)\s*$")
_MONEY = re.compile(r"[$€£]|\b(BRL|USD|EUR|GBP)\b")
# Two readings of one figure of stock differ in these too, so they do not tell lots apart.
_NO_LOT = re.compile(
    "updated|modified|export|snapshot|time|hora|atualiza|value|valor|cost|custo|price|preco|total|"
    r"^(unnamed\d+|index|indexlevel\d+|row|line|linha)?$"
)
_Meaning = TypeVar("_Meaning")
_OWN_RANK = -1  # A header that the `columns` setting maps comes before every name that we know.


class _Claim(NamedTuple):
    """A header that could be one of our columns. Claims are granted in the order in which they sort."""

    is_optional: bool
    rank: int
    has_unit: bool
    position: int
    name: str


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """The text without case, accents, punctuation or linking words: `Cód. do Produto` is `codproduto`."""
    bare = "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))
    words = re.findall(r"[^\W_]+", bare)
    return "".join([word for word in words if word not in _LINKING_WORDS] or words)


def vocabulary(words: Mapping[_Meaning, str]) -> dict[str, _Meaning]:
    """The meaning of each folded word, given each meaning's words parted by commas."""
    return {
        fold(word): meaning
        for meaning, others in words.items()
        for word in [str(meaning), *others.split(",")]
        if word
    }


def operation_of(written: str, settings: SourceSettings) -> str:
    """Our name for an operation, as the `operations` setting gives it or we know it, or else as written."""
    # The user's codes keep their punctuation: `C-` is not `C+`, nor `1.1` the same as `11`.
    own = {code.strip().casefold(): meaning for code, meaning in settings.operations.items()}
    return (
        settings.operations.get(written)
        or own.get(written.casefold())
        or _OPERATIONS.get(fold(written), written)
    )


def own_meaning(header: Hashable, settings: SourceSettings) -> str | None:
    """What the setting `columns` says of a header."""
    return {fold(theirs): ours for theirs, ours in settings.columns.items()}.get(fold(str(header)))


def check_mappings(settings: SourceSettings) -> None:
    """Refuse `operations` and `columns` settings that point at nothing."""
    operations = [*OPERATIONS, TRANSFER, IGNORE]
    columns = list(dict.fromkeys([*(n for spec in (*INPUTS.values(), EXPORT) for n in spec.names), IGNORE]))
    flipped = [f"-{name}" for name in OPERATIONS]
    _check_mapping("operations", settings.operations, operations, also_allowed=flipped)
    _check_mapping("columns", settings.columns, columns)


def _check_mapping(
    setting: str, mapping: Mapping[str, str], known: list[str], also_allowed: Sequence[str] = ()
) -> None:
    for theirs, ours in mapping.items():
        if ours not in known and ours not in also_allowed:
            raise InputError(
                tr(
                    "The setting {setting} maps {theirs!r} to {ours!r}. Your word goes on the left, and on "
                    "the right one of: {known}.",
                    setting=setting,
                    theirs=theirs,
                    ours=ours,
                    known=", ".join(known),
                )
            )


def match_columns(headers: Sequence[Hashable], spec: Input, settings: SourceSettings) -> dict[str, int]:
    """The position among `headers` of each of the input's columns that is there.

    The `columns` setting comes first, then our own names, then the aliases in their order. So in a file
    with both `Código` and `Produto` the first is the item's code, and the other is free to be its name.
    """
    own = {fold(theirs): ours for theirs, ours in settings.columns.items()}
    claims = []
    for position, header in enumerate(map(str, headers)):
        ours = own.get(fold(header))
        if ours == "quantity" and spec is SUMMARY:
            ours = "sales"
        if ours in [*spec.names, IGNORE]:
            claims.append(
                _Claim(is_optional=False, rank=_OWN_RANK, has_unit=False, position=position, name=ours)
            )
        else:
            claims += _claims(position, header, spec)
    found: dict[str, int] = {}
    for claim in sorted(claims):
        if claim.name in spec.names and claim.name not in found and claim.position not in found.values():
            found[claim.name] = claim.position
    return found


def listed_as(name: str, headers: Sequence[Hashable], spec: Input) -> list[int]:
    """The positions of all the headers that are listed for one column of the input, the surest first."""
    claims = (claim for at, header in enumerate(headers) for claim in _claims(at, str(header), spec))
    return list(dict.fromkeys(claim.position for claim in sorted(claims) if claim.name == name))


def _claims(position: int, header: str, spec: Input) -> Iterator[_Claim]:
    ranks = _ranks(spec)
    whole, bare = fold(header), fold(_UNIT.sub("", header))
    for rank, name in ranks.get(whole) or ranks.get(bare, []):
        if name in ("sales", "quantity") and _MONEY.search(header):
            name = "value"  # "Sales ($)" is money, whatever it is called.
        if name in spec.names:
            yield _Claim(not spec[name].required, rank, whole != bare, position, name)


def lot_columns(headers: Sequence[Hashable], found: Mapping[str, int], settings: SourceSettings) -> list[int]:
    """The positions of the columns that may tell one item's rows of stock apart."""
    ignored = {fold(theirs) for theirs, ours in settings.columns.items() if ours == IGNORE}
    taken = {position for name, position in found.items() if name != "lot"}
    names = {position: fold(str(header)) for position, header in enumerate(headers) if position not in taken}
    return [position for position, name in names.items() if name not in ignored and not _NO_LOT.search(name)]


@lru_cache
def _ranks(spec: Input) -> dict[str, list[tuple[int, str]]]:
    ranks: dict[str, list[tuple[int, str]]] = {}
    for column in spec.columns:
        # A name listed among its own aliases ranks there: beside `Quantity`, `Sales` is the money.
        words = column.aliases if column.name in column.aliases else [column.name, *column.aliases]
        for rank, word in enumerate(words):
            ranks.setdefault(fold(word), []).append((rank, column.name))
    return ranks


_OPERATIONS = vocabulary({name: f"{OPERATION_WORDS[name]},{code or ''}" for name, code in OPERATIONS.items()})
