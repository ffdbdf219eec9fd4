"""These modules recognise and parse the formats of corpora, partial labels and word lists.

Start with ``registry.py``, which has an entry for each format of a corpus or of raw text, and ``detect.py``, which
chooses among them. ``wordlist.py`` does both for word lists. All work on a ``TextFile``. The parsers of the common
formats are ``tokens.py``, ``tagged.py``, ``columns.py``, ``conllu.py`` and ``partial.py``. Each rarer format is first
rewritten as one of those.

A *fit*, in these modules, is the share of a sample that a format explains, from 0 to 1. *Native* text is text in one of
the scripts that are written without spaces.
"""
