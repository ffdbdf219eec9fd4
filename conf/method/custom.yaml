name: custom
_target_: ???  # a function train(run, **keys); add its keys with +method.KEY=VALUE
