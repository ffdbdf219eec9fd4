"""Yang and Vozila (2014): Semi-supervised Chinese word segmentation using partial-label learning with CRFs.

Links and punctuation mark some word boundaries for free. A baseline picks the partly labelled sentences that it gets
most wrong (``selection.py``), and four methods learn from them: ``partial``, ``constrained``, ``interpolate`` and
``easyadapt``.
"""
