# @package _global_
# Gradient descent in which each feature's rate decays with its frequency (Sun, Wang and Li 2012). The paper's step is
# for one sentence. Ours is for a batch, so it clamps the gradient and decays more slowly.

optim:
  name: adf
  lr: 0.15  # The first learning rate.
  l2: 0.1  # The L2 penalty, beside a loss that is summed over sentences.
  windows: 10  # How many times in an epoch the rates decay.
  rare_decay: 0.995  # The factor by which the rate of the rarest features decays.
  common_decay: 0.97  # The factor by which the rate of the commonest features decays.
  clamp: 1.0  # The most that an entry of a batch's gradient counts for. `null` gives the paper's step.
batch_chars: 512  # Steps are not normalised, so a larger batch would overshoot.
