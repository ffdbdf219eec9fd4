"""One module a method, named as in ``conf/method``. Each uses public names alone, so that it can be copied out.

A method is a function ``train(run, **keys)``, which gets the keys of ``method`` and returns the model. Its module may
set these, each to a value or to a function of the keys as a dict:

- ``NEEDS``: the keys of ``data`` that must be set, with alternatives joined by ``|``. ``USES``: others that it reads.
- ``DISTRIBUTED``, ``NEURAL``, ``LABELS``, ``INIT`` and ``LBFGS``: False refuses several processes, a neural encoder,
  parts of speech and entities, ``init``, and ``optim=lbfgs``.
- ``CRF``: False if it never calls ``run.fit``, and so has no use for features, callbacks and loggers.
"""
