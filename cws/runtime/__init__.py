"""Saved models, and the segmenter that runs them.

- ``models`` has a class for each kind of trained model, and ``store`` writes and reads them.
- ``segmenter`` turns strings into words with a model, under the user's dictionary and options.
- ``constraints`` marks the gaps of a text that no model may cut. Training and evaluation use it too.
- ``engine`` is the C extension, which runs a linear model fast.

Nothing here imports torch, Lightning or Hydra. Only reading a model that holds a neural encoder brings in torch.
"""
