import logging

import pytest


@pytest.fixture(autouse=True)
def logs_reach_caplog(monkeypatch):
    """The command, once run in this process, keeps the package's logs for its own handler."""
    monkeypatch.setattr(logging.getLogger("pipeline"), "propagate", True)
