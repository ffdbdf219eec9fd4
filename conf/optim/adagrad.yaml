# Adagrad, which updates only the weights of the features that are in the batch.

name: adagrad
lr: 0.25  # The learning rate.
damping: 0.01  # The value at which the sums of squared gradients start.
