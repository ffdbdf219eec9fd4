"""Sphinx's settings for ``make docs``, and the extensions that let the pages stay plain Markdown."""
