"""The methods: ways to turn a run's data into a model. ``catalog.py`` lists them all.

Each paper has a package, with its algorithms, their helpers, and a ``settings.py`` that states their keys. A method is
a function of the run and its settings, and ``crf.py`` is the shortest example.
"""

import os

from cws.job.method import MethodSettings, Requirements, method

__all__ = ["MethodSettings", "Requirements", "method"]

# Every method can also be imported as ``cws.methods.NAME``, which was its module before each paper had a package.
__path__.append(os.path.join(os.path.dirname(__path__[0]), "compat", "methods"))
