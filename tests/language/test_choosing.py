"""How the language is chosen, and what it does to numbers, dates and templates."""

import subprocess
import sys
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pipeline import language
from pipeline.errors import InputError
from pipeline.language import speaking, tr, tr_plural
from pipeline.presentation.exports.layout import in_words
from pipeline.presentation.templates import templates
from pipeline.settings import load_settings
from pipeline.steps.runtime.workers import map_stores, worker_processes
from tests.helpers import emptyshelf

DAY = pd.Timestamp("2025-05-03 14:30")


@pytest.mark.parametrize(
    ("formatter", "value", "english", "portuguese"),
    [
        (language.number, 1234567.4, "1,234,567", "1.234.567"),
        (language.money, -1234.5, "-1,234.50", "-1.234,50"),
        (in_words, "1,234.5", "1,234.5", "1,234.5"),
        (language.numeric_date, DAY, "2025-05-03", "03/05/2025"),
        (language.numeric_time, DAY, "2025-05-03 14:30", "03/05/2025 14:30"),
        (language.day_and_month, DAY, "3 May", "03/05"),
        (language.written_date, DAY, "3 May 2025", "3 de maio de 2025"),
        (language.full_date, DAY, "Saturday 3 May 2025", "sábado, 3 de maio de 2025"),
        (language.month_and_year, DAY, "May 2025", "05/2025"),
        (language.short_weekday, DAY, "Sat", "sáb"),
        (language.listed, "abc", "a, b and c", "a, b e c"),
    ],
)
def test_values_are_written_in_the_languages_way(formatter, value, english, portuguese):
    assert formatter(value) == english
    with speaking("pt"):
        assert formatter(value) == portuguese


def test_money_takes_the_chains_currency():
    load_settings(language="pt", currency="brl")
    assert in_words(np.float32(1234.5), "money") == "R$\N{NO-BREAK SPACE}1.234,50"
    load_settings(currency="EUR")
    assert language.money(1234.6, 0) == "€1,235"


def test_a_placeholder_localises_numbers_and_dates_but_not_text():
    values = {"rows": np.int64(12345), "rate": 1.5, "day": date(2025, 5, 3), "code": "1.5 {x}"}
    with speaking("pt"):
        assert tr("{rows:,} {rate} {day} {code}", **values) == "12.345 1,5 03/05/2025 1.5 {x}"


def test_only_exactly_one_is_singular():
    with speaking("pt"):
        counted = [tr_plural("{count:,} item", "{count:,} items", count) for count in (0, 1, 1.5, 2000)]
    assert counted == ["0 itens", "1 item", "1,5 itens", "2.000 itens"]


def test_a_template_trusts_its_message_and_escapes_the_values():
    template = templates.from_string('{{ tr("<b>{name}</b>", name=text) }} {{ text | translated }}')
    assert template.render(text="<i>") == "<b>&lt;i&gt;</b> &lt;i&gt;"


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"language": "../pt"}, "Setting language: '../pt' is not one of en, pt."),
        ({"currency": "R$"}, "Setting currency: 'R$' is not a currency's code, as BRL is."),
        ({"language": "pt", "redo_days": -1}, "Configuração redo_days: O valor deve ser maior ou igual a 0."),
    ],
)
def test_a_wrong_setting_is_explained_in_the_chosen_language(settings, cause):
    with pytest.raises(InputError) as refusal:
        load_settings(**settings)
    assert str(refusal.value) == cause


@pytest.mark.parametrize("place", ["file", "variable", "flag"])
def test_the_help_follows_the_setting_wherever_it_is(place, monkeypatch):
    Path("emptyshelf.toml").write_text(f'language = "{"pt" if place == "file" else "en"}"')
    monkeypatch.setenv("EMPTYSHELF_LANGUAGE", {"file": "", "variable": "pt", "flag": "en"}[place])
    flag = ("--set", "language=pt") if place == "flag" else ()
    assert "Leitura da origem" in emptyshelf("run", *flag, "--help").out
    english = emptyshelf("run", "--set=language=en", "--help").out
    assert "Reading the source" in english
    assert "Opções" not in english


def test_forked_workers_speak_the_language():
    load_settings(language="pt")
    with worker_processes(2):
        said = list(map_stores(lambda store: tr("Store {store}", store=store), ["1", "2"]))
    assert said == ["Loja 1", "Loja 2"]


def test_english_loads_no_catalogue():
    script = (
        "import sys; from pipeline import cli, language; from pipeline.settings import load_settings;"
        "load_settings(); language.tr('Store'); language.money(1); assert 'babel' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True, cwd=language.CATALOGUES.parents[1])
