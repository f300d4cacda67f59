"""A made-up language without Latin letters, in which any English that is left stands out."""

import functools
import re
import string
from html.parser import HTMLParser

import openpyxl
from babel.messages.catalog import Catalog
from babel.messages.pofile import write_po

from pipeline.translations.extraction import marked_messages

# Under the code of Greek, no date has a Latin letter either, and numbers are written as 1.234,5.
PSEUDO = "el"
_CYRILLIC = "".join(map(chr, range(0x430, 0x430 + 26)))
_LETTERS = str.maketrans(string.ascii_letters, _CYRILLIC + _CYRILLIC.upper())
_KEPT = re.compile(r"(\{[^{}]*\}|</?[a-z][^>]*>|&\w+;|&[PN]\b|\[/?(?:blue)?\])")
_SHOWN_ATTRIBUTES = ("title", "placeholder", "alt", "aria-label", "data-label")

marked_once = functools.cache(marked_messages)


def write_catalogue(folder):
    catalogue = Catalog(PSEUDO, fuzzy=False)
    for message in marked_once():
        if message.pluralizable:
            one, many = map(_disguised, message.id)
            catalogue.add(message.id, (one, *[many] * (catalogue.num_plurals - 1)), context=message.context)
        elif message.id:
            catalogue.add(message.id, _disguised(message.id), context=message.context)
    with (folder / f"{PSEUDO}.po").open("wb") as file:
        write_po(file, catalogue)


def _disguised(text):
    pieces = _KEPT.split(text)
    return "".join(piece if at % 2 else piece.translate(_LETTERS) for at, piece in enumerate(pieces))


class _Reader(HTMLParser):
    def __init__(self):
        super().__init__()
        self.texts = []

    def handle_starttag(self, tag, attributes):
        self.texts += [value for name, value in attributes if name in _SHOWN_ATTRIBUTES and value]

    def handle_data(self, data):
        if not self.cdata_elem or self.cdata_elem == "title":  # Neither a script nor a style sheet.
            self.texts.append(data)


def text_of_page(html):
    reader = _Reader()
    reader.feed(html)
    return "\n".join(reader.texts)


def text_of_workbook(file):
    """Its sheets' names, cells, drop-down lists, and printed headers and footers."""
    texts = []
    for sheet in openpyxl.load_workbook(file):
        texts += [sheet.title, sheet.oddHeader.left.text.replace("&&", "&"), sheet.oddFooter.right.text]
        texts += [choices.formula1 for choices in sheet.data_validations.dataValidation]
        texts += [value for row in sheet.iter_rows(values_only=True) for value in row]
    return "\n".join(text for text in texts if isinstance(text, str))
