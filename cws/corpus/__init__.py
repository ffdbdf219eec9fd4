"""This package holds ``Corpus``, the tag schemes, and the code that reads and writes files of text.

Start with ``corpus.py`` and ``tags.py``. A file becomes a ``Corpus`` in three stages: ``files`` turns its bytes into
lines, ``formats`` finds out how those lines are laid out, and ``read.py`` parses them.
"""
