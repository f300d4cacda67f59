"""The command `report`: writes the HTML report."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline.cli.options import SetFlag, StoresFlag, WarehouseFlag, date_option, settings_from, warehouse_of
from pipeline.cli.printing import printable
from pipeline.language import tr

if TYPE_CHECKING:
    import sqlalchemy as sa

    from pipeline.settings import Settings

app = typer.Typer()


@app.command(rich_help_panel="Read")
def report(
    output: Annotated[Path, typer.Option(help="The file to write.")] = Path("emptyshelf-report.html"),
    first: Annotated[date | None, date_option("--from", "Default: 13 weeks up to the last day.")] = None,
    last: Annotated[date | None, date_option("--to", "Default: the last scored day.")] = None,
    stores: StoresFlag = None,
    warehouse: WarehouseFlag = None,
    assignments: SetFlag = None,
) -> None:
    """Write one self-contained HTML page: top alerts, stockout rates, losses and how right alerts proved."""
    settings = settings_from(assignments, warehouse=warehouse)
    with warehouse_of(settings, create=False) as engine:
        write_report(engine, settings, output, stores or (), first, last)


def write_report(
    engine: "sa.Engine",
    settings: "Settings",
    path: Path,
    stores: Sequence[str] = (),
    first: date | None = None,
    last: date | None = None,
) -> None:
    from pipeline.presentation.exports import write_file
    from pipeline.presentation.report import report_page

    with engine.connect() as connection:
        write_file(path, report_page(connection, settings, stores, first, last).encode())
    print(printable(tr("The report is in {path}. Open it in a browser.", path=path)))
