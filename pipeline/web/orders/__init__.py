"""The Orders pages."""
