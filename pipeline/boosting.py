"""The one place that imports LightGBM, whose wheels need an OpenMP library from the system."""

from typing import Any

from pipeline.errors import EmptyshelfError
from pipeline.language import tr

_OPENMP_LIBRARIES = ("libgomp", "libomp")


def load_lightgbm() -> Any:
    """The `lightgbm` module, or an error that says what to install. The first call takes a second."""
    try:
        import lightgbm
    except (OSError, ImportError) as error:
        if any(library in str(error) for library in _OPENMP_LIBRARIES):
            raise EmptyshelfError(
                tr(
                    "LightGBM needs the OpenMP library, which cannot be loaded ({error}). Install libgomp1 "
                    "on Debian or Ubuntu (`apt-get install libgomp1`), libgomp on Red Hat or Alpine, or "
                    "libomp on macOS (`brew install libomp`).",
                    error=error,
                )
            ) from error
        raise EmptyshelfError(
            tr("LightGBM cannot be loaded ({error}). Reinstall the Python package lightgbm.", error=error)
        ) from error
    return lightgbm
