"""A gettext catalogue for each language, and the tool that keeps them up to date."""
