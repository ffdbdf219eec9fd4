# Any torch scheduler. It replaces a network's own warm-up and decay.

_target_: ???  # A class such as `torch.optim.lr_scheduler.StepLR`. Add its arguments with `+scheduler.KEY=VALUE`.
interval: null  # `epoch`, which is the default, or `step`.
monitor: null  # What `ReduceLROnPlateau` follows. `null` is `dev/f1` with `mode=max`, and otherwise `train/loss`.
