"""Counts an item in one unit, where some of its rows count packs and others single things."""

import logging
import re

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.language import listed, tr
from pipeline.sources.files.exports import words
from pipeline.sources.files.exports.columns import MAX_CODES, made_column
from pipeline.sources.files.exports.reading import Reading
from pipeline.sources.names import vocabulary
from pipeline.sources.table import shown

log = logging.getLogger(__name__)

_HEADER = words.Words("uom ucom unit un und unid unidade unidad um ume einheit unite eun bun")
_ENTERED = words.Words("entry")
_BASE = words.Words("base bun stock")
_WHOLE_HEADER = words.Words(_HEADER, "of de measure medida entry product base stock sales mesure")
# Each unit with what it measures, and its size in the piece, the kilogram or the litre.
_SIZES = vocabulary(
    {
        ("pieces", 1.0): "unit, units, unit(s), un, und, unid, u, unidade, unidades, unidad, ea, each, pc, "
        "pcs, pce, piece, pç, peça, pieza, pza, st, nos",
        ("pieces", 2.0): "pair, pairs, par",
        ("pieces", 12.0): "dozen, dozens, dozen(s), dz, dúzia, dúzias, docena, docenas",
        ("weight", 1.0): "kg, kgs, kilo, kilos, kilogram, quilo",
        ("weight", 0.001): "g, gr, gram, grams, grama, gramas, gramo, gramos",
        ("volume", 1.0): "l, lt, litre, litres, liter, liters, litro, litros",
        ("volume", 0.001): "ml",
    }
)
_WITH_UNIT = r"^(?P<number>[-(]?[\d.,]+\)?) ?/?(?P<unit>[A-Za-zçÇ]+)\.?$"
_PACK = re.compile(
    r"(?:(?:pack|box|case|carton|cx|caixa|caja|fd|fardo|pct|pacote|paquete|pk)(?:of|com|con|c|x)?(\d+)"
    r"(?:un\w*|pcs)?|(\d+)(?:pack|pk))"
)


def split_off_units(reading: Reading) -> None:
    """Some programs write each quantity as `2 kg`, and each price as `4.50/kg`."""
    for column in reading.columns:
        is_quantity = words.QUANTITY.are_in(column.header)
        if not (is_quantity or words.PRICE.are_in(column.header)) or column.kind != "text":
            continue
        parts = column.words.str.extract(_WITH_UNIT)
        if parts["unit"].notna().all():
            reading.replace(column, made_column(column.header, parts["number"], column.codes))
            if is_quantity and not words.OTHER_QUANTITY.are_in(column.header):
                reading.found.setdefault("unit", made_column(column.header, parts["unit"], column.codes))


def count_in_one_unit(reading: Reading) -> None:
    """An item that has but one unit in the file keeps it, since its stock is probably counted in that too."""
    item = reading.found.get("sku")
    worded = [c for c in reading.spare if _HEADER.are_in(c.header) and _WHOLE_HEADER.cover(c.header)]
    worded = [column for column in worded if column.kind == "text" and column.count <= MAX_CODES]
    # A list with two quantities has two units, and the one that is read counts in the base unit.
    is_entered = _ENTERED.are_in(reading.found["quantity"].header)
    worded.sort(key=lambda column: _BASE.are_in(column.header) == is_entered)
    unit = reading.found.pop("unit", None) or next(iter(worded), None)
    if unit is None or item is None:
        return
    reading.use(unit)
    pairs = pd.DataFrame({"item": item.codes, "unit": unit.codes}).drop_duplicates().query("unit >= 0")
    sizes = pd.DataFrame([_size(word, reading) for word in unit.words], columns=["measure", "size"])
    pairs = pairs.join(sizes, on="unit")
    of_item = pairs.groupby("item")
    unknown = pairs[of_item["measure"].transform("nunique") > 1]
    if len(unknown):
        first = unknown[unknown["item"] == unknown["item"].iloc[0]]
        problem = tr(
            "{origin}: {item} is counted in {units}, and we cannot tell how many of one the other "
            "holds. Export the quantity in the base unit, or give each pack's size in the setting units.",
            origin=reading.origin,
            item=shown(item.words[first["item"].iloc[0]]),
            units=listed(map(shown, unit.words[first["unit"]])),
        )
        if not reading.is_plain:
            raise InputError(
                tr(
                    '{problem} If they are alike, map {header} to "ignore" in columns.',
                    problem=problem,
                    header=shown(unit.header),
                )
            )
        log.warning(
            tr("{problem} Until then, the quantities are added as they are written.", problem=problem)
        )
    is_mixed = (of_item["size"].transform("nunique") > 1) & ~pairs.index.isin(unknown.index)
    is_converted = np.isin(item.codes, pairs["item"][is_mixed])
    size = np.where(is_converted, unit.cells.spread(sizes["size"], 1.0), 1.0)
    if (size != 1).any():
        packs = ", ".join(shown(word) for word in unit.words[np.unique(unit.codes[size != 1])])
        log.info(
            tr(
                "{origin}: quantities in {packs} are converted, by {header}.",
                origin=reading.origin,
                packs=packs,
                header=shown(unit.header),
            )
        )
        reading.found["size"] = made_column(unit.header, size)


def _size(unit: str, reading: Reading) -> tuple[str, float]:
    """What the unit measures, and how much. One that we do not know measures only itself."""
    own = {word.casefold(): size for word, size in reading.settings.units.items()}
    word = "".join(words.words_of(unit))
    if unit.casefold() in own:
        return "pieces", own[unit.casefold()]
    if pack := _PACK.fullmatch(word):
        return "pieces", float(pack[1] or pack[2])
    return _SIZES.get(word, (word, 1.0))
