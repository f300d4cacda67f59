"""Compiles loops with numba, and keeps the machine code on disk wherever that is possible."""

import functools
import logging
from collections.abc import Callable
from typing import Any

import numba

from pipeline.language import tr

log = logging.getLogger(__name__)


def compiled(function: Callable[..., Any], **options: Any) -> Any:
    """As `numba.njit(cache=True)`, which refuses to define a function if it has no folder to write to.

    numba tries NUMBA_CACHE_DIR, the package's `__pycache__` and the user's cache folder. The system's
    temporary folder is no further choice: the cache holds code, and other users can write there.
    """
    try:
        return numba.njit(function, cache=True, **options)
    except RuntimeError:
        _warn_once()
        return numba.njit(function, **options)


@functools.cache
def _warn_once() -> None:
    log.warning(
        tr(
            "Compiled code cannot be kept, since neither the installation nor the home folder is writable, "
            "so each process compiles it again. To save that time, set NUMBA_CACHE_DIR to a writable folder."
        )
    )
