"""`python -m pipeline.translations` updates the catalogues. With a code such as `es`, it adds one."""

import sys

from babel.messages.catalog import Catalog
from babel.messages.pofile import read_po, write_po

from pipeline.language import CATALOGUES, ENGLISH, languages
from pipeline.translations.extraction import marked_messages


def update(language: str, marked: Catalog) -> int:
    """Returns how many messages are still to be translated."""
    path = CATALOGUES / f"{language}.po"
    if path.exists():
        with path.open("rb") as file:
            catalogue = read_po(file)
    else:
        catalogue = Catalog(language, header_comment="", project="emptyshelf", fuzzy=False)
    catalogue.update(marked, no_fuzzy_matching=True, update_creation_date=False)
    with path.open("wb") as file:
        write_po(file, catalogue, width=110, ignore_obsolete=True, include_lineno=False)
    return sum(1 for message in catalogue if message.id and not (message.string and all(message.string)))


if __name__ == "__main__":
    messages = marked_messages()
    for code in sorted({*languages(), *sys.argv[1:]} - {ENGLISH}):
        print(f"{code}.po: {update(code, messages)} of {len(messages)} messages are not translated.")
