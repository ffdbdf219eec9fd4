# @package _global_
# A pretrained transformer. It needs the `transformer` extra, and a model that has a fast tokenizer.

encoder:
  name: transformer
  # Whether to add the scores of `features.templates` to the network's. `null` adds them if there is a lexicon or
  # another feature source. `false` adds only those sources' own templates, or none if the network reads their columns.
  sparse: null
  lr: 0.0001  # The peak rate of the network's AdamW, which warms up and then falls to zero at `trainer.max_epochs`.
  window: 256  # The characters that the network reads at once. A longer sentence is read in overlapping windows.
  by_domain: true  # Under EasyAdapt, whether each domain has an output layer besides the shared one.
  model: google-bert/bert-base-multilingual-cased  # A Hugging Face name, which is downloaded, or a folder.
  layers: null  # Keep only this many of the first layers, for speed. `null` keeps them all.
  freeze_embeddings: true  # Whether to leave the subword embeddings as they are.
batch_chars: 512
margin: 0.0
trainer:
  max_epochs: 3
  threads: null
