"""The fast path from text to words for a linear model: a C extension, and the Python that drives it.

``linear.Engine`` compiles a model into a program of ``steps``, which compute feature columns, and ``sums``, which add
up weights. ``engine.h`` describes how the C runs that program. ``routines`` has the smaller jobs around it, such as
dropping whitespace and making strings.

The extension is optional. Without it, ``compiled`` and ``bies`` give the same results with numba.
"""
