"""Encoders, which give each character a score for each tag. The CRF layer turns those scores into a distribution.

* ``encoder``: the interface that a ``Tagger`` trains through. ``build`` makes an encoder from its settings.
* ``sparse``: the default, which sums the weights of feature templates. ``labelled`` does so for many labels.
* ``neural``: a ``network``, alone or added to sparse features. It is a ``bilstm``, a ``transformer`` or the user's
  ``custom`` module. It reads text in ``windows``, and is saved as a ``model``.
"""
