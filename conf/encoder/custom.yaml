# @package _global_
# A network of your own. See docs/guides/extend.md#encoders.

encoder:
  name: custom
  _target_: ???  # An `nn.Module` class. It is built with `num_chars`, `num_tags` and each `+encoder.KEY=VALUE`.
  # Whether to add the scores of `features.templates` to the network's. `null` adds them if there is a lexicon or
  # another feature source. `false` adds only those sources' own templates, or none if the network reads their columns.
  sparse: null
  lr: 0.005  # The peak rate of the network's AdamW, which warms up and then falls to zero at `trainer.max_epochs`.
  window: 512  # The characters that the network reads at once. A longer sentence is read in overlapping windows.
  by_domain: true  # Under EasyAdapt, whether each domain has an output layer besides the shared one.
batch_chars: 1024
trainer:
  threads: null
