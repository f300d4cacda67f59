"""The command `doctor`: prints whether a night could run."""

from typing import Annotated

import typer

from pipeline.cli.options import SetFlag, SourceFlag, WarehouseFlag, settings_from, with_source_flags
from pipeline.cli.printing import printable
from pipeline.language import Translated

app = typer.Typer()

_VERDICTS = Translated({"ok": "ok", "warning": "warning", "failed": "failed"})


@app.command(rich_help_panel="Operate")
@with_source_flags
def doctor(
    source: SourceFlag = None,
    store: Annotated[str | None, typer.Option(help="The store to preview.")] = None,
    warehouse: WarehouseFlag = None,
    assignments: SetFlag = None,
) -> None:
    """Try all that a night needs, and preview what would be read. Changes nothing."""
    from pipeline.steps.operate.diagnosis import diagnose

    has_failed = False
    for finding in diagnose(settings_from(assignments, source=source, warehouse=warehouse), store):
        has_failed |= finding.verdict == "failed"
        print(printable(f"{_VERDICTS[finding.verdict]:<8} {finding.subject}: {finding.text}"))
        for line in finding.details:
            print(printable(f"{'':<8} {line}".rstrip()))
    raise typer.Exit(1 if has_failed else 0)
