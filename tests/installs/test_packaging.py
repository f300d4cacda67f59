"""The product as a user installs it: without the checkout, and without Airflow."""

import sys
from pathlib import Path

import pytest

from tests.installs.environments import ROOT, UV, run

pytestmark = pytest.mark.slow


def git_url():
    if not (ROOT / ".git").exists():
        pytest.skip("this copy is not a git checkout")
    return f"emptyshelf @ git+{ROOT.as_uri()}"


def test_the_demo_works_once_installed_from_git():
    """The installer builds the wheel on the way. test_versions.py installs one that was built beforehand."""
    run(UV, "venv", "--python", sys.executable, "fresh")
    run(UV, "pip", "install", "--python", "fresh", "--constraint", ROOT / "constraints.txt", git_url())
    shown = run("fresh/bin/emptyshelf", "demo", "--stores", 1, "--items", 30)
    assert "in 1 store on 2025-03-28" in shown
    assert Path("emptyshelf-demo/report.html").stat().st_size > 10_000
    assert len(run("fresh/bin/emptyshelf", "alerts", "--format", "csv").splitlines()) > 1
    assert "Leitura da origem" in run("fresh/bin/emptyshelf", "run", "--set", "language=pt", "--help")
