name: custom
_target_: ???  # such as torch.optim.SGD. It trains every weight; add its arguments with +optim.KEY=VALUE
lr: null  # null: the class's own default
