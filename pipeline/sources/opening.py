"""Opens whatever `--source` names."""

import re
from contextlib import suppress
from pathlib import Path

from pipeline.errors import InputError
from pipeline.language import tr
from pipeline.settings.sources import SourceSettings
from pipeline.sources.base import Source
from pipeline.sources.erp.source import ErpSource
from pipeline.sources.files.source import FileSource
from pipeline.sources.names import check_mappings


def open_source(location: str, settings: SourceSettings) -> Source:
    """A PostgreSQL URL, a ledger file or a folder of inputs. Nothing is read until it is asked for."""
    check_mappings(settings)
    url = re.match(
        r"\s*(?P<scheme>[a-z][a-z0-9]+)(\+\w+)?(?P<rest>://.*)", location, re.IGNORECASE | re.DOTALL
    )
    if url:
        scheme = url["scheme"]
        if scheme.lower() not in ("postgres", "postgresql"):
            raise InputError(
                tr(
                    "The source must be a PostgreSQL URL, a file or a folder, not a {scheme} URL.",
                    scheme=scheme,
                )
            )
        return ErpSource(f"postgresql{url['rest'].rstrip()}", settings)
    with suppress(OSError, RuntimeError):  # A name too long, a closed folder or an unknown ~user.
        if location and (path := Path(location).expanduser()).exists():
            return FileSource(path, settings)
    if re.search(r":.*@|password=", location):  # A mistyped URL: repeating it would show the password.
        raise InputError(
            tr("The source's URL should look like postgresql://user:password@host:5432/database.")
        )
    raise InputError(
        tr(
            "The source {location!r} does not exist, or is closed to you. Give a file, a folder or a "
            "PostgreSQL URL.",
            location=location,
        )
    )
