# @package _global_
optim:
  name: adf
  lr: 0.15
  l2: 0.1
  windows: 10  # times an epoch that the rates decay
  rare_decay: 0.995
  common_decay: 0.97
  clamp: 1.0  # the most that an entry of a batch's gradient counts for; null is the paper's step
batch_chars: 512  # steps are not normalised, so a large batch overshoots
