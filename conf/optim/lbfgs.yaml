# @package _global_
# Batch training with an L2 penalty, as in CRFsuite. It takes one process, and sparse features only.

optim:
  name: lbfgs
  lr: 1.0  # The first length of a step.
  l2: 1.0  # The penalty is `l2` / 2 times the squared norm, beside a loss that is summed over sentences.
  iterations: 15  # The number of steps in an epoch.
  history: 6  # The number of past steps that L-BFGS keeps.
batch_chars: 32768
trainer:
  max_epochs: 20
