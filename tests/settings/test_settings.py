from pathlib import Path

import pytest

from pipeline.errors import InputError
from pipeline.settings import Settings, load_settings, parse_assignments
from pipeline.settings.reference import settings_page


def test_flags_win_over_variables_and_those_over_the_file(monkeypatch):
    Path("emptyshelf.toml").write_text("redo_days = 1\nreconcile_days = 1\nfull_pass_days = 1\n")
    monkeypatch.setenv("EMPTYSHELF_RECONCILE_DAYS", "2")
    monkeypatch.setenv("EMPTYSHELF_FULL_PASS_DAYS", "2")
    settings = load_settings(full_pass_days=3, redo_days=None)
    assert (settings.redo_days, settings.reconcile_days, settings.full_pass_days) == (1, 2, 3)


def test_a_table_can_be_set_on_the_command_line():
    assignments = parse_assignments(['operations={"5102" = "sale"}', "sheet=a=b"])
    settings = load_settings(**assignments)
    assert (settings.operations, settings.sheet) == ({"5102": "sale"}, "a=b")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("redo_day = 3", "Did you mean redo_days"),
        ("redo_days = -1", "Setting redo_days"),
        ('timezone = "Mars/Olympus"', "Setting timezone: 'Mars/Olympus' is not a time zone"),
        ("redo_days = ", "Cannot read the settings in emptyshelf.toml"),
    ],
)
def test_a_wrong_setting_is_named(text, cause):
    Path("emptyshelf.toml").write_text(text)
    with pytest.raises(InputError, match=cause):
        load_settings()


def test_printed_settings_show_no_password():
    assert "hunter2" not in repr(
        Settings(source="postgresql://a:hunter2@b/c", warehouse="mysql://a:hunter2@b/c")
    )


def test_every_setting_is_explained_and_the_page_is_fresh():
    assert [name for name, field in Settings.model_fields.items() if not field.description] == []
    page = Path(__file__).parents[2] / "docs" / "settings.md"
    assert page.read_text() == settings_page(), (
        "Run: python -m pipeline.settings.reference > docs/settings.md"
    )
