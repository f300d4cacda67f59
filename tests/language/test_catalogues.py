"""Every marked message has a sound translation in every language."""

import ast
import functools
import re
import string

import jinja2
import pytest
from babel.messages.pofile import read_po

from pipeline.language import CATALOGUES, ENGLISH, languages
from pipeline.translations.extraction import PACKAGE
from tests.language.pseudo import marked_once, text_of_page

LANGUAGES = [code for code in languages() if code != ENGLISH]
# A reader must be able to type these, and a page must keep its tags.
LITERAL = re.compile(r"`emptyshelf [^`]*`|(?<![\w-])--[a-z][a-z-]+|</?[a-z]+|\b[a-z]+(?:_[a-z0-9]+)+\b")
# These run only for developers: the private servers, and the generators of the docs and the catalogues.
FOR_DEVELOPERS = ("local", "translations")


@pytest.fixture(scope="module")
def marked():
    return {(message.context, message.id) for message in marked_once() if message.id}


@pytest.fixture(scope="module")
def modules():
    paths = [
        path for path in PACKAGE.rglob("*.py") if path.relative_to(PACKAGE).parts[0] not in FOR_DEVELOPERS
    ]
    return {str(path.relative_to(PACKAGE)): ast.parse(path.read_text(encoding="utf-8")) for path in paths}


def messages_of(language):
    with (CATALOGUES / f"{language}.po").open("rb") as file:
        return [message for message in read_po(file, abort_invalid=True) if message.id]


def pairs(message):
    """Each translated form, with the English one that it stands for."""
    if not message.pluralizable:
        return [(message.id, message.string)]
    return [(message.id[min(form, 1)], text) for form, text in enumerate(message.string)]


def placeholders(text):
    return {(name, spec, conversion) for _, name, spec, conversion in string.Formatter().parse(text) if name}


def literals(text):
    return set(LITERAL.findall(re.sub(r"\{[^}]*\}", "{}", text)))


@functools.cache
def calls(tree):
    found = [node for node in ast.walk(tree) if isinstance(node, ast.Call)]
    return [(getattr(call.func, "id", None) or getattr(call.func, "attr", ""), call) for call in found]


@pytest.mark.parametrize("language", LANGUAGES)
def test_the_catalogue_has_exactly_the_marked_messages(language, marked):
    held = {(message.context, message.id) for message in messages_of(language)}
    assert held == marked, "Run `python -m pipeline.translations`, and translate the new messages."


@pytest.mark.parametrize("language", LANGUAGES)
def test_every_message_is_translated_with_its_placeholders_commands_and_tags(language):
    faults = [
        (english, text)
        for message in messages_of(language)
        for english, text in pairs(message)
        if not text
        or message.fuzzy
        or placeholders(text) != placeholders(english)
        or not literals(text) >= literals(english)
    ]
    assert faults == []


def test_every_placeholder_is_given_a_value(modules):
    """Most messages are errors, which would otherwise break only when they are needed."""
    faults = []
    for path, tree in modules.items():
        for name, call in calls(tree):
            given = {keyword.arg for keyword in call.keywords} | ({"count"} if name == "tr_plural" else set())
            if name in ("tr", "tr_as", "tr_plural") and given and None not in given:
                texts = [text.value for text in call.args if isinstance(getattr(text, "value", None), str)]
                if {placeholder[0] for text in texts for placeholder in placeholders(text)} - given:
                    faults.append(f"{path}:{call.lineno}")
            if name in ("tr", "tr_as", "tr_plural") and any(
                isinstance(text, ast.JoinedStr) for text in call.args
            ):
                faults.append(f"{path}:{call.lineno} marks an f-string")
    assert faults == []


def test_nothing_is_translated_at_import(modules):
    """The plugin is the exception: it selects the language itself, since Airflow reads it only once."""
    early = []
    for path, tree in modules.items():
        if not any(name.partition("_")[0] == "tr" for name, _ in calls(tree)):
            continue
        bodies = [node.body for node in ast.walk(tree) if isinstance(node, ast.FunctionDef | ast.Lambda)]
        statements = [part for body in bodies for part in (body if isinstance(body, list) else [body])]
        later = {call for statement in statements for _, call in calls(statement)}
        early += [path for name, call in calls(tree) if name.partition("_")[0] == "tr" and call not in later]
    assert set(early) == {"web/plugin.py"}


def test_no_error_or_warning_is_left_unmarked(modules):
    """Few of them can be provoked in a test, so the source is searched for words outside a mark."""
    speakers = {"InputError", "EmptyshelfError", "UnreachableError", "HTTPException", "AirflowFailException"}
    speakers |= {"BadParameter", "warning", "info", "say", "track"}
    unmarked = [
        f"{path}:{call.lineno}"
        for path, tree in modules.items()
        for name, call in calls(tree)
        if name in speakers and any(re.search(r"[a-z]{2} [a-z]{2}", text) for text in bare_texts(call.args))
    ]
    assert unmarked == []


def bare_texts(nodes):
    for node in nodes:
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value
        elif not (isinstance(node, ast.Call) and getattr(node.func, "id", "").partition("_")[0] == "tr"):
            yield from bare_texts(ast.iter_child_nodes(node))


def test_no_template_has_words_outside_a_mark():
    unmarked = {}
    for path in [*PACKAGE.rglob("*.html"), *PACKAGE.rglob("*.txt")]:
        tokens = jinja2.Environment().lex(path.read_text(encoding="utf-8"))
        text = " ".join(value for _, kind, value in tokens if kind == "data")
        if words := set(re.findall(r"[A-Za-z]{2,}", text_of_page(text))) - {
            "Emptyshelf",
            "UTC",
            "RMSSE",
            "Pinball",
        }:
            unmarked[path.name] = words
    assert unmarked == {}
