"""Make partly labelled sentences from the links, emphasis and punctuation of wiki pages (Yang and Vozila 2014).

``extract.py`` drives the steps. ``dump.py`` splits a file into pages, and ``page.py`` keeps the articles.
``wikitext.py`` and ``webpage.py`` reduce an article to the marked text of ``marks.py``. ``sentences.py`` cleans that,
and turns its marks into labels.
"""
