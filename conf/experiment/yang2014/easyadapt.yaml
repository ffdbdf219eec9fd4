# @package _global_
# Yang and Vozila (2014), section 5.1.2.
defaults:
  - override /features: yang
  - override /optim: lbfgs
  - override /method: easyadapt

margin: 0.0
method:
  labels: partial
  form: yang
