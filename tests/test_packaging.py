"""The product as a user installs it: without the checkout, and without Airflow."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
UV = Path(sys.executable).with_name("uv")

pytestmark = pytest.mark.slow


def run(*command):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stderr
    return done.stdout


def built_wheel():
    run(UV, "build", "--wheel", "--out-dir", "dist", ROOT)
    return next(Path("dist").glob("*.whl"))


def git_url():
    if not (ROOT / ".git").exists():
        pytest.skip("this copy is not a git checkout")
    return f"emptyshelf @ git+{ROOT.as_uri()}"


def test_the_demo_works_once_installed_from_a_wheel_and_from_git():
    run(UV, "venv", "--python", sys.executable, "fresh")
    install = (UV, "pip", "install", "--python", "fresh", "--constraint", ROOT / "constraints.txt")
    for package in (built_wheel, git_url):
        run(*install, "--reinstall-package", "emptyshelf", package())
        shown = run("fresh/bin/emptyshelf", "demo", "--stores", 1, "--items", 30)
        assert "in 1 store on 2025-03-28" in shown
        assert Path("emptyshelf-demo/report.html").stat().st_size > 10_000
        assert len(run("fresh/bin/emptyshelf", "alerts", "--format", "csv").splitlines()) > 1
        shutil.rmtree("emptyshelf-demo")
