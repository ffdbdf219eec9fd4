# A method of your own. See docs/guides/extend.md#methods.

name: custom
_target_: ???  # A function `train(run, **keys)`. Add its keys with `+method.KEY=VALUE`.
