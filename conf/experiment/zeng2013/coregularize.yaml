# @package _global_
# Zeng et al. (2013), algorithm 1.
defaults:
  - override /features: zhao
  - override /optim: lbfgs
  - override /method: coregularize

margin: 0.0
method:
  margin: 0
  beam: 16
  rounds: 3
  epochs: 2
  weight: 1.0
  confidence: null
  restart: false
