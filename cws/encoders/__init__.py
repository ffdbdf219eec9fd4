"""Encoders, which give each character a score for each tag. The CRF layer turns those scores into a distribution.

* ``encoder``: the interface that a ``Tagger`` trains through. ``build`` makes an encoder from its settings.
* ``sparse``: the default, which sums the weights of feature templates. ``labelled`` does so for many labels.
* ``neural``: a ``network``, alone or added to sparse features. It is a ``bilstm``, a ``transformer`` or the user's
  ``custom`` module. It reads text in ``windows``, and is saved as a ``model``.

Two terms recur. To *fold* a character is to map it to the form that the model sees, as the full-width ``Ａ`` is mapped
to ``A``; ``cws.text.alphabet`` does that. *EasyAdapt* (Daumé, 2007) adapts a model to several domains of text by adding
each domain's own weights to shared ones. The domain numbered 0 has only the shared weights.
"""
