"""Find the words of a raw text that a model does not know, or keeps splitting. Nothing here needs torch or numba.

``reading`` runs the model over the text, ``candidates`` counts the strings that recur in its output, ``scoring`` tells
words from phrases, and ``search`` does all that for a stream. ``knowledge`` holds the words that the model has already.
"""
