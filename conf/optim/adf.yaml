# @package _global_
optim:
  name: adf
  lr: 0.05
  l2: 0.1
  windows: 10  # times an epoch that the rates decay
  rare_decay: 0.995
  common_decay: 0.6
  clamp: null
batch_chars: 512  # steps are not normalised, so a large batch overshoots
