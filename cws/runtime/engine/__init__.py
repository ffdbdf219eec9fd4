"""The fast path from text to words for a linear model: a C extension, and the Python that drives it.

``linear.Engine`` compiles a model into a program of ``steps``, which compute feature columns, and ``sums``, which add
up weights. ``engine.h`` describes how the C runs that program. ``chain`` finds paths and probabilities in the lattice
of any chain model. ``routines`` has the smaller jobs around those, such as dropping whitespace and making strings.

With the extension, a CRF over sparse features needs only numpy. Without it, the numba kernels that training uses give
the same results, more slowly.
"""
