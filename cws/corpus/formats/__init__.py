"""These modules recognise and parse the formats of corpora, partial labels and word lists.

``detect.py`` finds the format of a corpus or of raw text, and ``wordlist.py`` that of a word list. Both work on a
``TextFile``. The parsers of the common formats are ``tokens.py``, ``tagged.py``, ``columns.py``, ``conllu.py`` and
``partial.py``. Each rarer format is first rewritten as one of those.

A *fit*, in these modules, is the share of a sample that a format explains, from 0 to 1. *Native* text is text in one of
the scripts that are written without spaces.
"""
