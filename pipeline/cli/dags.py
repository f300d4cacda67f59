"""The command `install-dags`: copies the DAG files into an Airflow."""

import shutil
from pathlib import Path
from typing import Annotated

import typer

from pipeline.errors import InputError
from pipeline.language import tr
from pipeline.resources import DAGS

app = typer.Typer()


@app.command(rich_help_panel="Operate")
def install_dags(folder: Annotated[Path, typer.Argument(help="Airflow's DAG folder.")]) -> None:
    """Copy the DAG files into an Airflow, over those of an earlier release."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for file in sorted(DAGS.glob("*.py")):
            print(shutil.copyfile(file, folder / file.name))
    except OSError as error:
        raise InputError(
            tr("Cannot write the DAGs into {folder}: {error}", folder=folder, error=error)
        ) from None
