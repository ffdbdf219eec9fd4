# One process on the CPU. Any `+trainer.KEY=VALUE` is passed on to Lightning's `Trainer`.

max_epochs: 10  # The most epochs in each stage.
patience: 3  # Stop after this many epochs without a better dev F1. `null` keeps the last epoch.
average: false  # Whether to validate and keep a running mean of the epochs' weights.
checkpoint_seconds: 30  # The least time between two checkpoints.
threads: 1  # The threads of torch, of the lattice and of the Gibbs sampler. `null` uses every core.
accelerator: cpu  # Lightning's kind of device.
devices: 1  # The number of devices, or a list of their indices.
precision: 32-true  # A neural encoder can also use `bf16-mixed` or `16-mixed`.
