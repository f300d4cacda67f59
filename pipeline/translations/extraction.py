"""Finds every text that needs a translation."""

import ast
import json
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import jinja2
import typer
from babel.messages.catalog import Catalog
from jinja2 import nodes

from pipeline import cli
from pipeline.cli.translating import help_texts
from pipeline.resources import CHECKOUT, DAGS, EXPECTATIONS

PACKAGE = Path(__file__).parent.parent


class Found(NamedTuple):
    message: str | tuple[str, str]  # A pair is a singular and its plural.
    context: str | None = None


def marked_messages() -> Catalog:
    """Each message with the files that use it. Line numbers would change the catalogues with every edit."""
    catalogue = Catalog()
    for path in sorted([*PACKAGE.rglob("*"), *DAGS.glob("*.py"), *EXPECTATIONS.glob("*.json")]):
        if read := _READERS.get(path.suffix):
            for found in read(path.read_text(encoding="utf-8")):
                place = path.relative_to(CHECKOUT).as_posix()
                catalogue.add(found.message, locations=[(place, 0)], context=found.context)
    for _, _, message in help_texts(typer.main.get_command(cli.app)):
        catalogue.add(message, locations=[("pipeline/cli", 0)])
    for path in sorted(DAGS.glob("*.py")):
        about = ast.parse(path.read_text(encoding="utf-8"))
        catalogue.add(ast.get_docstring(about) or "", locations=[(f"dags/{path.name}", 0)])
    return catalogue


def _in_python(source: str) -> Iterator[Found]:
    calls = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call)]
    for call in sorted(calls, key=lambda call: (call.lineno, call.col_offset)):
        name = getattr(call.func, "id", None) or getattr(call.func, "attr", "")
        if name == "Translated" and isinstance(call.args[0], ast.Dict):
            for value in call.args[0].values:
                yield from _in_call("tr", [getattr(value, "value", None)])
        elif name == "Param":
            for keyword in call.keywords:
                if keyword.arg in ("title", "description"):
                    yield from _in_call("tr", [getattr(keyword.value, "value", None)])
        else:
            yield from _in_call(name, [getattr(argument, "value", None) for argument in call.args])


def _in_template(source: str) -> Iterator[Found]:
    for call in jinja2.Environment().parse(source).find_all(nodes.Call):
        arguments = [getattr(argument, "value", None) for argument in call.args]
        yield from _in_call(getattr(call.node, "name", ""), arguments)


def _in_call(function: str, arguments: list[object]) -> Iterator[Found]:
    match function, arguments:
        case "tr" | "translatable" | "optional_date", [str(message)] if message:
            yield Found(message)
        case "tr_plural", [str(one), str(many), _]:
            yield Found((one, many))
        case "tr_as", [str(context), str(message)]:
            yield Found(message, context)


def _in_suite(source: str) -> Iterator[Found]:
    for check in json.loads(source)["expectations"]:
        yield Found(check["description"])
        yield Found(check["meta"]["remedy"])


_READERS = {".py": _in_python, ".html": _in_template, ".txt": _in_template, ".json": _in_suite}
