"""The warehouse's tables, a module per area. Importing any of them registers all in `metadata`."""

import importlib
import pkgutil

from pipeline.warehouse.schema.columns import metadata

__all__ = ["metadata"]

for _area in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{_area.name}")
