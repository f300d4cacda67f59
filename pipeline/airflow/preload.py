"""For Celery's `imports` option. A worker forks for each task, so what it has imported is free to the tasks.

Otherwise every store's `load` and `publish` spends seconds importing Great Expectations.
"""

import importlib
import os
import pkgutil

from pipeline import steps

os.environ["GX_ANALYTICS_ENABLED"] = "false"
importlib.import_module("great_expectations")
for _module in pkgutil.iter_modules(steps.__path__):
    importlib.import_module(f"{steps.__name__}.{_module.name}")
