# Any torch optimiser. It trains every weight, including a network's.

name: custom
_target_: ???  # A class such as `torch.optim.SGD`. Add its arguments with `+optim.KEY=VALUE`.
lr: null  # The learning rate. `null` leaves the class's own default.
