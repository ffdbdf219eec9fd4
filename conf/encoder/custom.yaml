# @package _global_
encoder:
  name: custom
  _target_: ???  # an nn.Module, built with num_chars, num_tags and each +encoder.KEY=VALUE
  sparse: null  # whether to add the character templates' scores; null adds them if there is a lexicon or another source
  lr: 0.005
  window: 512  # characters read at once
  by_domain: true  # under EasyAdapt, a shared output layer and one for each domain
batch_chars: 1024
trainer:
  threads: null
