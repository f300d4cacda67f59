"""The form that every group of settings takes."""

from pydantic import BaseModel, ConfigDict


class SettingsGroup(BaseModel):
    """A field's docstring gives its meaning and the reason for its default, and goes into the docs."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", use_attribute_docstrings=True, hide_input_in_errors=True
    )
