"""For Celery's `imports` option. A worker forks for each task, so what it has imported is free to the tasks.

Otherwise every store's `load` and `publish` spends seconds importing Great Expectations.
"""

import importlib
import pkgutil

from pipeline import steps
from pipeline.quality import gates

gates.library()
for _module in pkgutil.iter_modules(steps.__path__):
    importlib.import_module(f"{steps.__name__}.{_module.name}")
