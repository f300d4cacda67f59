"""Finds the user's settings, and `sql/`, `expectations/` and `dags/`, which a wheel has inside it."""

import os
from pathlib import Path

_PACKAGE = Path(__file__).parent
CHECKOUT = _PACKAGE.parent
# An editable install has no `_bundled`, so edits to the checkout's SQL take effect at once.
_ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else CHECKOUT

DAGS = _ROOT / "dags"
EXPECTATIONS = _ROOT / "expectations"
SQL = _ROOT / "sql"

FILE_VARIABLE = "EMPTYSHELF_CONFIG"


def settings_file() -> Path | None:
    """The file that the variable names, or else emptyshelf.toml if the working folder has one."""
    if named := os.environ.get(FILE_VARIABLE):
        return Path(named)
    usual = Path("emptyshelf.toml")
    return usual if usual.exists() else None
