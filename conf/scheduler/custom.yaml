_target_: ???  # such as torch.optim.lr_scheduler.StepLR; add its arguments with +scheduler.KEY=VALUE
interval: null  # epoch, the default, or step
monitor: null  # for ReduceLROnPlateau; by default dev/f1, or with mode=min train/loss
