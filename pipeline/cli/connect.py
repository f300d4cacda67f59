"""The command `connect`: writes queries to fill in for an ERP."""

from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.printing import printable, say
from pipeline.language import tr
from pipeline.sources.erp.queries import profile_names

app = typer.Typer()


@app.command(rich_help_panel="Operate")
def connect(
    folder: Annotated[Path, typer.Argument(help="Where to write the queries.")] = Path("erp-queries"),
    like: Annotated[
        str | None, typer.Option("--like", help=f"Start from a profile: {', '.join(profile_names())}.")
    ] = None,
) -> None:
    """Write commented queries to fill in, for an ERP that has no profile."""
    from pipeline.sources.erp.templates import write_queries

    for path in write_queries(folder, like):
        print(printable(str(path)))
    say(
        tr(
            "Edit {query}; the others are optional. Then put this line in emptyshelf.toml:\n\n    erp = "
            '"{folder}"\n\nand see what would be read with: emptyshelf doctor --source postgresql://user@host/database',
            query=folder / "ledger.sql",
            folder=folder.resolve().as_posix(),
        )
    )
